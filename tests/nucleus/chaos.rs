//! Random programs whose outcome depends on timing: short delays, time slices, and processes that are stopped or
//! removed in the middle of anything. The nucleus's structures must be sound at every instant.

use rc3502_abi::{IDLE_SEGMENT, NUCLEUS_SEGMENT, STACK_GRACE, STACK_SLACK, process};
use rc3502_board::Cycles;
use rc3502_network::{Hit, Interest, Node, Watcher};

use crate::contracts::Contracts;
use crate::invariants;
use crate::machine::{Machine, NODE, build};
use crate::punctuality::{PORT, Punctuality};
use crate::random::{Random, seeds};
use crate::source::{self, CHILDREN, MAILBOXES, PRIORITIES, REFERENCES};

const MILLISECONDS: u64 = 500;
const INTERRUPT_FLAG: u16 = 0x200;

fn statement(random: &mut Random, creations: &[(String, bool)], in_regions: bool) -> String {
    let (r, other, b) = (random.below(REFERENCES), random.below(REFERENCES), random.below(MAILBOXES));
    let (k, time, size) = (random.below(CHILDREN), random.below(4), random.below(3) * 50);
    let (nil, held) = (format!("IF nil(r{r}) THEN"), format!("IF NOT nil(r{r}) THEN"));
    let child = format!("IF NOT nil(k{k}) THEN");
    match (random.below(24), creations.get(k)) {
        (0..=2, _) => format!("{nil} IF waitdelay(r{r}, b{b}, {time}) = a_delay THEN"),
        (3..=5, _) => {
            format!("{nil} IF allocdelay(r{r}, p, b{b}, {time}) = a_delay THEN log(allocpool(p, 2, {size}))")
        }
        (6..=8, _) => format!("{held} signal(r{r}, b{b})"),
        (9, _) => format!("{held} return(r{r})"),
        (10, _) => format!("IF stackdepth(r{r}) = 1 THEN release(r{r})"),
        (11, _) if r != other => format!("IF stackdepth(r{r}) = 1 THEN push(r{r}, r{other})"),
        (12, _) => format!("{nil} IF NOT nil(r{other}) THEN pop(r{r}, r{other})"),
        (13, _) => {
            format!("{held} chainenqueue(r{r}, c) ELSE IF chainlength(c) > 0 THEN chaindequeue(r{r}, c)")
        }
        (14, _) => "log(releasepool(p, 3))".to_owned(),
        (15, _) if in_regions => format!("REGION s DO write(clock:{size})"),
        (16, _) => format!("FOR i := 1 TO {} DO setlamps(0)", size * 9),
        (17, Some(_)) => format!("{child} stop(k{k}); delay({time}); {child} resume(k{k})"),
        (18, Some(_)) => format!("{child} start(k{k}, {})", PRIORITIES[random.below(2)]),
        (19 | 20, Some((creation, false))) => format!("{child} remove(k{k}) ELSE log(ord({creation}))"),
        (21 | 22, Some((creation, _))) => format!("IF nil(k{k}) THEN log(ord({creation}))"),
        (23, None) => format!("{nil} wait(r{r}, b{b})"),
        _ => format!("delay({time})"),
    }
}

/// Programs are numbered like the nodes of a heap.
fn program(random: &mut Random, number: usize, sharer: bool, depth: usize) -> String {
    let mut inner = String::new();
    let mut creations = Vec::new();
    for slot in 0..if depth == 0 { 0 } else { CHILDREN.min(depth + 1) } {
        let (child, sharer) = (number * CHILDREN + slot + 1, random.one_in(3));
        inner += &program(random, child, sharer, depth - 1);
        let given = [(); 2].map(|()| random.below(MAILBOXES));
        creations.push((source::create(child, sharer, given, slot, random.below(PRIORITIES.len())), sharer));
    }
    // The root could not remove process 0 from inside a region.
    let statements: String = (0..24).map(|_| statement(random, &creations, number != 0) + ";\n").collect();
    source::program(number, sharer, &inner, &format!("LOOP\n{statements}delay(6)\nENDLOOP"))
}

fn boot(seed: u64) -> Machine {
    let first = program(&mut Random(seed), 0, false, 2);
    let source = source::supervised(
        &first,
        &format!("LOOP outbyte({PORT}, 1); delay(3); outbyte({PORT}, 0) ENDLOOP"),
        MILLISECONDS as usize,
    );
    Machine::boot(&build("chaos.rtp", &source, false), &[&(seed % 50).to_string()])
}

#[test]
fn the_structures_stay_sound_and_no_memory_is_lost() {
    for seed in seeds(6) {
        println!("seed {seed}");
        let (mut machine, mut random) = (boot(seed).checked(), Random(seed));
        let mut checks = 0;
        machine.network.advance_to(Cycles::from_millis(20));
        while machine.network.now() < Cycles::from_millis(MILLISECONDS + 50) {
            machine.network.advance_to(machine.network.now() + Cycles(1 + random.below(12_000) as u64));
            let node = machine.node();
            if node.registers().flags & INTERRUPT_FLAG != 0 && !node.view().is_locked() {
                invariants::check(&node.view());
                checks += 1;
            }
        }
        assert!(checks > 30, "only {checks} checks");
        let console = machine.finish();
        assert!(console.ends_with("\nleaked 0\n") && !console.contains("***"), "{console}");
        machine.network.unwatch::<Punctuality>(NODE).unwrap().assert_bounds(&format!("seed {seed}"));
        let contracts: Contracts = machine.network.unwatch(NODE).unwrap();
        assert!(contracts.reached.len() > 60, "only {} routines ran", contracts.reached.len());
    }
}

/// The most stack that the nucleus has taken below the frame of compiled code.
#[derive(Clone, Default)]
struct DeepestStack(u16);

impl Watcher for DeepestStack {
    fn interest(&self) -> Interest {
        Interest { steps: true, ..Interest::default() }
    }

    fn hit(&mut self, node: &Node, hit: Hit) {
        let Hit::Step(step) = hit else { return };
        let registers = node.registers();
        let settled = registers.flags & INTERRUPT_FLAG != 0 && registers.sp < step.before.sp;
        if settled && registers.cs == NUCLEUS_SEGMENT && registers.ss != IDLE_SEGMENT {
            let frame = node.view().current().map_or(0, |id| node.view().word(id, process::FRAME));
            // Between a far call and its first instruction the frame is still the last service's.
            if step.before.cs == NUCLEUS_SEGMENT {
                self.0 = self.0.max(frame.saturating_sub(registers.sp));
            }
        }
    }
}

#[test]
fn the_nucleus_leaves_half_of_its_stack_for_one_more_interrupt() {
    let mut machine = boot(0);
    machine.network.advance_to(Cycles::from_millis(20));
    machine.network.watch(NODE, DeepestStack::default());
    machine.network.advance_to(Cycles::from_millis(150));
    let DeepestStack(bytes) = machine.network.unwatch(NODE).unwrap();
    assert!((30..=(STACK_SLACK - STACK_GRACE) / 2).contains(&bytes), "{bytes} bytes");
}
