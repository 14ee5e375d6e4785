//! Random functions for property tests.
//!
//! ```
//! use rtlssa_rtl::arbitrary::FunctionRecipe;
//! use rtlssa_rtl::cfg::arbitrary::check;
//!
//! check(20, |recipe: &FunctionRecipe| {
//!     let func = recipe.build();
//!     assert!(func.real_blocks().all(|block| func.insns(block).next().is_some()));
//! });
//! ```

mod emit;

use std::sync::{Arc, LazyLock};

use quickcheck::{Arbitrary, Gen};
use rtlssa_cfg::BlockId;
use rtlssa_cfg::arbitrary::CfgRecipe;
use rtlssa_cfg::id::Id;

use self::emit::Emitter;
use crate::{Arch, Function, Machine};

/// The external array that generated functions load from and store to.
pub const BUFFER: &str = "buffer";

/// Its size in bytes.
pub const BUFFER_SIZE: usize = 64;

/// Machines that [`FunctionRecipe::build_for`] takes, and that differ in what a pass might assume:
/// the order of bytes and of bits, the size of a word, the value of a comparison that holds, and how
/// many condition registers there are.
pub fn machines() -> &'static [Arc<Machine>] {
    static MACHINES: LazyLock<Vec<Arc<Machine>>> = LazyLock::new(|| {
        let bundled = |name| Arch::from_name(name).expect("it is bundled").machine();
        let mut machines = ["x86_64", "s390x", "mips", "arm", "powerpc64le"].map(bundled).to_vec();
        // Like m68k, but with arguments in registers.
        let mut masks = Machine::clone(&bundled("mips"));
        masks.name = "mips_with_masks".into();
        masks.arch = None;
        masks.arithmetic.store_flag_value = -1;
        masks.order.bits_big_endian = true;
        machines.push(Arc::new(masks));
        machines
    });
    &MACHINES
}

/// What one step of a generated function does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// Sets a variable to a constant.
    Constant,
    /// Copies a variable.
    Copy,
    /// Combines two variables, and clobbers the flags if the machine has them.
    Arithmetic,
    /// The same in two insns, through a pseudo that has no other definition.
    Temporary,
    /// Loads from the buffer.
    Load,
    /// Stores to the buffer.
    Store,
    /// Writes a variable's low byte through a `strict_low_part`.
    LowPart,
    /// Writes eight bits of a variable through a `zero_extract`.
    BitField,
    /// Writes one word of a two-word pseudo, and reads a word of it.
    Word,
    /// Copies between the two-word pseudo and a pair of hard registers.
    Pair,
    /// Copies a variable under a `cond_exec`. No x86 pattern matches that, but it has a meaning.
    Conditional,
    /// Pushes one variable and pops it into another.
    PushPop,
    /// Calls an ordinary, a pure or a const function.
    Call,
    /// Calls a function that may throw to a landing pad.
    ThrowingCall,
    /// Adds a debug insn.
    Debug,
    /// Adds a constant, with a `REG_EQUAL` note that names a register which the pattern does not.
    Equal,
    /// Clobbers a variable.
    Clobber,
}

impl Operation {
    /// Every operation, simplest first.
    pub const ALL: &[Self] = &[
        Self::Constant,
        Self::Copy,
        Self::Arithmetic,
        Self::Temporary,
        Self::Load,
        Self::Store,
        Self::LowPart,
        Self::BitField,
        Self::Word,
        Self::Pair,
        Self::Conditional,
        Self::PushPop,
        Self::Call,
        Self::ThrowingCall,
        Self::Debug,
        Self::Equal,
        Self::Clobber,
    ];
}

/// A few insns. The numbers are taken modulo however many choices there are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// What the insns do.
    pub operation: Operation,
    /// Which block they go in.
    pub block: u8,
    /// The variable that they write.
    pub dest: u8,
    /// The variables that they read, which also choose among variants and constants.
    pub operands: [u8; 2],
}

/// Instructions for building a function from two integers to one. Any values give a valid
/// function, so a recipe shrinks freely.
///
/// The function touches no memory but the [`BUFFER`] and its stack. It may trap or loop forever,
/// as its graph allows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FunctionRecipe {
    /// The graph. The function has a few more blocks than this.
    pub cfg: CfgRecipe,
    /// What the blocks do.
    pub steps: Vec<Step>,
    /// Whether registers may be read with no value: before they are set, or after a clobber or a
    /// call. Turn it off for a function that is to be run.
    pub allow_undefined: bool,
}

impl FunctionRecipe {
    /// Builds the function so that it can be run: as if `allow_undefined` were off.
    pub fn build_runnable(&self) -> Function {
        Self { allow_undefined: false, ..self.clone() }.build()
    }

    /// Builds the function for x86-64.
    pub fn build(&self) -> Function {
        self.build_for(Arch::X86_64.machine())
    }

    /// Builds the function for `machine`. Its variables are words.
    ///
    /// # Panics
    /// Unless an address is a word, calls clobber three registers of integer arguments, and they
    /// keep a pair of general registers.
    pub fn build_for(&self, machine: Arc<Machine>) -> Function {
        let graph = self.cfg.build();
        let mut emitter = Emitter::new(machine, self.allow_undefined);
        let mut blocks = graph.block_map(emitter.b.current_block());
        for node in graph.blocks().skip(1) {
            blocks[node] = emitter.b.add_block();
        }
        let real_blocks = graph.block_bound() - 2;
        for node in graph.blocks() {
            emitter.b.switch_to(blocks[node]);
            if node == BlockId::EXIT {
                emitter.finish_function();
                continue;
            }
            // Blocks 0 and 1 are the entry and the exit.
            let is_here = |step: &&Step| usize::from(step.block) % real_blocks + 2 == node.index();
            // A block's branch tests what its last step wrote, so that loops tend to end.
            let mut tested = [node.index() as u8, 1];
            for step in self.steps.iter().filter(is_here) {
                emitter.step(step);
                tested = [step.dest, step.operands[0]];
            }
            let succs: Vec<_> = graph.succ_blocks(node).map(|succ| blocks[succ]).collect();
            emitter.finish_block(&succs, tested);
        }
        emitter.b.finish()
    }
}

impl Arbitrary for Step {
    fn arbitrary(g: &mut Gen) -> Self {
        let operation = *g.choose(Operation::ALL).unwrap_or(&Operation::Constant);
        let (block, dest, x, y) = Arbitrary::arbitrary(g);
        Self { operation, block, dest, operands: [x, y] }
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        let operation = Operation::ALL.iter().position(|&other| other == self.operation);
        let numbers = (self.block, self.dest, self.operands[0], self.operands[1]);
        let smaller = (operation.unwrap_or(0), numbers).shrink();
        Box::new(smaller.map(|(operation, (block, dest, x, y))| Self {
            operation: Operation::ALL[operation],
            block,
            dest,
            operands: [x, y],
        }))
    }
}

impl Arbitrary for FunctionRecipe {
    fn arbitrary(g: &mut Gen) -> Self {
        let steps = (0..usize::arbitrary(g) % (4 * g.size()).max(1)).map(|_| Step::arbitrary(g));
        Self {
            steps: steps.collect(),
            cfg: Arbitrary::arbitrary(g),
            allow_undefined: bool::arbitrary(g),
        }
    }

    /// Keeps `allow_undefined`, so that a function which can be run stays so.
    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        let allow_undefined = self.allow_undefined;
        let smaller = (self.steps.clone(), self.cfg.clone()).shrink();
        Box::new(smaller.map(move |(steps, cfg)| Self { cfg, steps, allow_undefined }))
    }
}
