//! `rc3502 inspect`: what an image holds.

use std::path::PathBuf;

use rc3502_image::{CodeFunction, Image, Origin};
use rc3502_link::{CodeLine, disassemble_range, disassembly};

use super::build::BuildOptions;
use crate::failure::{Failure, Outcome, Status};
use crate::output::{outln, printable};

const EXAMPLES: &str = "\
Examples:
  rc3502 inspect node.img                    sizes, programs, symbols and all compiled code
  rc3502 inspect node.img --summary          sizes, programs and routines only
  rc3502 inspect sort.rtp --routine quick    compile, and show one routine beside its source
  rc3502 inspect node.img --routine signal   a routine of the nucleus
  rc3502 inspect node.img --nucleus          all of the nucleus";

/// Room for the bytes of all but the longest instructions.
const HEX_COLUMNS: usize = 14;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// An image, or source files to compile
    #[arg(value_name = "IMAGE", required = true)]
    target: Vec<PathBuf>,
    /// Show only sizes, programs and routines
    #[arg(long, conflicts_with_all = ["routine", "nucleus"])]
    summary: bool,
    /// Show only the code of this routine, or the code that it is inlined in; may be repeated
    #[arg(long, value_name = "NAME")]
    routine: Vec<String>,
    /// Show only the code of the nucleus
    #[arg(long, conflicts_with = "routine")]
    nucleus: bool,
    #[command(flatten)]
    build: BuildOptions,
}

pub fn run(args: Args) -> Outcome {
    let image = args.build.load(&args.target)?;
    let sources: Vec<Vec<&str>> =
        image.debug.source.files.iter().map(|file| file.text.lines().collect()).collect();
    let inspector = Inspector { image: &image, sources };
    if args.nucleus {
        inspector.nucleus_code(|_| true);
    } else if args.routine.is_empty() {
        inspector.summary();
        if !args.summary {
            inspector.symbols();
            image.debug.functions.iter().for_each(|function| inspector.code(function));
        }
    }
    for name in &args.routine {
        if !inspector.routine(name) {
            let cause =
                format!("it has no code for a routine `{}`; --summary lists the routines", printable(name));
            return Err(Failure::in_file(&args.target[0], cause));
        }
    }
    Ok(Status::Done)
}

struct Inspector<'a> {
    image: &'a Image,
    /// The lines of each source file.
    sources: Vec<Vec<&'a str>>,
}

impl Inspector<'_> {
    fn summary(&self) {
        let (image, debug) = (self.image, &self.image.debug);
        let start = u32::from(image.load_segment) * 16;
        let end = start + image.bytes.len() as u32;
        let code_start = debug.functions.first().map_or(end, |function| function.start.linear());
        let code_bytes: u64 = debug.functions.iter().map(|function| u64::from(function.length)).sum();
        let tables_start = debug.symbol("tables").map_or(end, |symbol| symbol.address.linear());
        outln!("Image: {} bytes, entry at {}", image.bytes.len(), image.entry);
        outln!("  nucleus    {:7}", code_start.saturating_sub(start));
        outln!("  code       {code_bytes:7}");
        outln!(
            "  constants  {:7}",
            u64::from(tables_start.saturating_sub(code_start)).saturating_sub(code_bytes)
        );
        outln!("  tables     {:7}", end.saturating_sub(tables_start));

        outln!("\nPrograms\n  entry      variables  default size  name");
        for program in &debug.programs {
            let role = match (program.is_root, program.is_outer) {
                (true, _) => " (root)",
                (false, true) => " (linkable)",
                (false, false) => "",
            };
            let (variables, words, name) =
                (program.variable_bytes, program.default_words, printable(&program.name));
            outln!("  {}  {variables:7} B  {words:6} words  {name}{role}", program.entry);
        }

        outln!("\nRoutines\n  address      bytes  name");
        for function in &debug.functions {
            outln!("  {}  {:7}  {}", function.start, function.length, self.title(function));
        }
    }

    fn symbols(&self) {
        outln!("\nSymbols");
        for symbol in &self.image.debug.symbols {
            outln!(
                "  {}  {}  {}",
                symbol.address,
                if symbol.is_code { "code" } else { "data" },
                printable(&symbol.name)
            );
        }
    }

    /// A function's name, with the place of its heading.
    fn title(&self, function: &CodeFunction) -> String {
        let source = &self.image.debug.source;
        let title = match function.routine.map(|routine| &source.routines[routine.index()]) {
            Some(routine) => format!(
                "{} ({}:{})",
                function.name,
                source.files[routine.file.index()].name,
                routine.first_line
            ),
            None => function.name.clone(),
        };
        printable(&title)
    }

    /// Shows the code of every routine with this name, and returns whether there is any.
    fn routine(&self, name: &str) -> bool {
        let debug = &self.image.debug;
        let is_named = |other: &str| other.eq_ignore_ascii_case(name);
        let holds = |function: &&CodeFunction| {
            let mut routines =
                function.routine.into_iter().chain(function.inlined.iter().map(|call| call.routine));
            is_named(&function.name)
                || routines.any(|routine| is_named(&debug.source.routines[routine.index()].name))
        };
        let shown = debug.functions.iter().filter(holds).inspect(|function| self.code(function)).count();
        shown > 0 || self.nucleus_code(is_named) > 0
    }

    fn code(&self, function: &CodeFunction) {
        outln!("\n{}:", self.title(function));
        let mut shown: Option<Origin> = None;
        for line in disassembly(self.image, function) {
            if let Some(origin) = line.origin.filter(|origin| shown != Some(*origin)) {
                self.source_line(function, origin);
                shown = Some(origin);
            }
            instruction(&line);
        }
    }

    fn source_line(&self, function: &CodeFunction, origin: Origin) {
        let source = &self.image.debug.source;
        let text =
            self.sources[origin.file.index()].get(origin.line as usize - 1).map_or("", |text| text.trim());
        let inlined = origin.inlined.map(|id| &source.routines[function.inlined[id.index()].routine.index()]);
        let within = inlined.map(|routine| format!(" (in {})", routine.name)).unwrap_or_default();
        let line = format!("{}:{}{within}: {text}", source.files[origin.file.index()].name, origin.line);
        outln!("  ; {}", printable(&line));
    }

    /// Shows the nucleus's routines whose names are wanted, and returns how many there are.
    fn nucleus_code(&self, is_wanted: impl Fn(&str) -> bool) -> usize {
        let debug = &self.image.debug;
        let compiled = debug.functions.first().map_or(u32::MAX, |function| function.start.linear());
        let mut shown = 0;
        for symbol in &debug.symbols {
            if symbol.is_code && is_wanted(&symbol.name) {
                let start = symbol.address.linear();
                let later = debug.symbols.partition_point(|other| other.address.linear() <= start);
                let end =
                    debug.symbols.get(later).map_or(compiled, |next| next.address.linear().min(compiled));
                outln!("\n{}:", printable(&symbol.name));
                disassemble_range(self.image, symbol.address, end.saturating_sub(start) as usize)
                    .iter()
                    .for_each(instruction);
                shown += 1;
            }
        }
        shown
    }
}

fn instruction(line: &CodeLine) {
    let hex: String = line.bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    outln!("    {}  {hex:HEX_COLUMNS$}  {}", line.address, printable(&line.text));
}
