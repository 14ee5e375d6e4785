//! The registers that a function reads and writes without any pattern saying so.

use crate::{CallAbi, Function, Machine, RegSet, Stage};

/// One of a function's [`call_abis`](Function::call_abis).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CallAbiId(pub(crate) u16);

impl CallAbiId {
    /// The machine's usual convention.
    pub const USUAL: Self = Self(0);

    /// The position in [`Function::call_abis`].
    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// What GCC's "Dataflow summary" says about a function.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImplicitRegs {
    /// Registers that hold a value when the function is entered.
    pub entry_defs: RegSet,
    /// Registers whose values matter to the caller.
    pub exit_uses: RegSet,
    /// Registers that are live out of every block but the exit: GCC's "hardware regs used".
    pub always_live: RegSet,
    /// Registers that count as read at the end of each ordinary block.
    pub block_uses: RegSet,
    /// The same, for a block that an exception enters.
    pub eh_block_uses: RegSet,
    /// Registers whose values do not survive an exception.
    pub eh_clobbers: RegSet,
}

impl ImplicitRegs {
    /// What holds for most functions at `stage`. The result registers are not among the exit's
    /// uses, as they depend on the function's type.
    pub fn usual(machine: &Machine, stage: Stage) -> Self {
        let mut always_live: RegSet = machine.stack_pointer.into_iter().collect();
        let mut block_uses = always_live.clone();
        let mut exit_uses = always_live.clone();
        if stage == Stage::Unallocated {
            always_live.extend([machine.frame_pointer, machine.arg_pointer].into_iter().flatten());
            block_uses.union_with(&always_live);
            block_uses.extend(machine.hard_frame_pointer);
            exit_uses
                .extend([machine.frame_pointer, machine.hard_frame_pointer].into_iter().flatten());
        }
        let eh_clobbers = machine.call_abis.first().cloned().unwrap_or_default().clobbered;
        // A link register that calls clobber by their ABI is not kept live until the epilogue.
        if let Some(link) = machine.link_reg
            && (stage == Stage::WithPrologue || !eh_clobbers.contains(link))
        {
            exit_uses.insert(link);
        }

        let mut entry_defs = block_uses.clone();
        let args = [&machine.int_args, &machine.float_args, &machine.other_args];
        entry_defs.extend(args.into_iter().flatten().copied().chain(machine.link_reg));
        let mut eh_block_uses = block_uses.clone();
        eh_block_uses.extend(machine.arg_pointer);
        Self { entry_defs, exit_uses, always_live, block_uses, eh_block_uses, eh_clobbers }
    }
}

impl Function {
    /// The registers that are read and written without any pattern saying so.
    #[inline]
    pub fn implicit_regs(&self) -> &ImplicitRegs {
        &self.implicit_regs
    }

    /// The same, to change them.
    pub fn implicit_regs_mut(&mut self) -> &mut ImplicitRegs {
        self.touch();
        &mut self.implicit_regs
    }

    /// The registers that hold global variables, which any callee may read and write.
    pub fn global_regs(&self) -> RegSet {
        let machine = &self.machine;
        let mut regs = self.implicit_regs.always_live.clone();
        regs.intersect_with(&self.implicit_regs.exit_uses);
        // The PIC register is among those too, but each block uses that.
        regs.subtract(&self.implicit_regs.block_uses);
        let pointers = [machine.stack_pointer, machine.frame_pointer, machine.arg_pointer];
        for pointer in pointers.into_iter().flatten() {
            regs.remove(pointer);
        }
        regs
    }

    /// The conventions that the function's calls may follow: the machine's, then any added.
    #[inline]
    pub fn call_abis(&self) -> &[CallAbi] {
        &self.call_abis
    }

    /// The convention `id`.
    #[inline]
    pub fn call_abi(&self, id: CallAbiId) -> &CallAbi {
        &self.call_abis[id.index()]
    }

    /// The id of `abi`, which is added if it is new.
    ///
    /// # Panics
    /// If the function has 65,536 conventions already.
    pub fn add_call_abi(&mut self, abi: CallAbi) -> CallAbiId {
        let index = match self.call_abis.iter().position(|other| *other == abi) {
            Some(index) => index,
            None => {
                self.call_abis.push(abi);
                self.call_abis.len() - 1
            }
        };
        CallAbiId(index.try_into().expect("too many calling conventions"))
    }

    /// The convention `id`, to change it for every call that follows it.
    pub fn call_abi_mut(&mut self, id: CallAbiId) -> &mut CallAbi {
        self.touch();
        &mut self.call_abis[id.index()]
    }
}
