//! Prints the clocks that the programs in `benchmarks/` take, beside other compilers', as a Markdown table.

use std::error::Error;
use std::path::Path;
use std::sync::Arc;

use rc3502_driver::{Options, Source};
use rc3502_network::{Cycles, Firmware, Network};

/// Clocks of the same algorithm from Open Watcom C 2.0, and from Free Pascal 3.3.1 with its checks on.
type Peers = Option<(u64, u64)>;

const PROGRAMS: [(&str, Peers); 11] = [
    ("sieve", Some((4_840_851, 17_170_377))),
    ("fib", Some((3_506_687, 8_377_079))),
    ("sort", Some((4_401_794, 19_129_117))),
    ("matmul", Some((2_892_168, 12_833_729))),
    ("crc", None),
    ("doubles", None),
    ("messages", None),
    ("misc", None),
    ("queens", None),
    ("text", None),
    ("tree", None),
];

fn busy_clocks(name: &str, optimise: bool) -> Result<u64, Box<dyn Error>> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benchmarks/{name}.rtp"));
    let source = Source::new(format!("{name}.rtp"), std::fs::read(path)?);
    let image =
        rc3502_driver::compile(&[source], &Options { optimise, ..Options::default() }).into_result()?;
    let mut network = Network::single(Firmware::image(Arc::new(image), &[])?);
    network.run_until(Cycles::from_secs(600));
    if !network.is_quiet() || network.nodes()[0].faults() > 0 {
        return Err(format!("{name} did not end well").into());
    }
    Ok(network.statistics().busy_cycles.0)
}

fn main() -> Result<(), Box<dyn Error>> {
    let cost = |name: &str, optimise: bool| {
        Ok::<u64, Box<dyn Error>>(busy_clocks(name, optimise)? - busy_clocks("empty", optimise)?)
    };
    let grouped = rc3502_trace::grouped;
    println!("| program | rc3502 | rc3502 `-O0` | Open Watcom C | Free Pascal, checked | rc3502 / Watcom |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    let mut logarithms = Vec::new();
    for (name, peers) in PROGRAMS {
        let ours = cost(name, true)?;
        let beside = peers.map_or("| |".to_owned(), |(watcom, free_pascal)| {
            let ratio = ours as f64 / watcom as f64;
            logarithms.push(ratio.ln());
            format!("{} | {} | {ratio:.2}", grouped(watcom), grouped(free_pascal))
        });
        println!("| {name} | {} | {} | {beside} |", grouped(ours), grouped(cost(name, false)?));
    }
    let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
    println!("| geometric mean | | | | | **{mean:.2}** |");
    Ok(())
}
