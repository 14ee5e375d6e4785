//! The two things that GCC calls notes: remarks on an insn, and markers between insns.

use crate::{ExprPool, Text};

macro_rules! named_kinds {
    ($(#[$meta:meta])* $kind:ident { $($variant:ident $name:literal $doc:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $kind {
            $(#[doc = $doc] $variant,)*
            /// A kind that no analysis acts on, kept by its name.
            Other(Text),
        }

        impl $kind {
            /// The name that dumps use.
            pub fn name(self, pool: &ExprPool) -> &str {
                match self {
                    $(Self::$variant => $name,)*
                    Self::Other(name) => pool.text(name),
                }
            }

            /// The kind that dumps call `name`.
            pub fn from_name(name: &str, pool: &mut ExprPool) -> Self {
                match name {
                    $($name => Self::$variant,)*
                    _ => Self::Other(pool.add_text(name)),
                }
            }
        }
    };
}

named_kinds! {
    /// What a remark on an insn says.
    RegNoteKind {
        Dead "REG_DEAD" "The register's value is not used after this insn. Often stale: dataflow computes it afresh.",
        Unused "REG_UNUSED" "The value that this insn gives the register is never used. Often stale too.",
        Inc "REG_INC" "The insn changes the register by an auto-increment.",
        Equiv "REG_EQUIV" "The destination equals this value throughout the function.",
        Equal "REG_EQUAL" "The destination equals this value after the insn.",
        NonNeg "REG_NONNEG" "A loop counter never goes below zero.",
        LabelTarget "REG_LABEL_TARGET" "The jump may go to this label too.",
        LabelOperand "REG_LABEL_OPERAND" "The insn uses this label as a value.",
        BrProb "REG_BR_PROB" "The probability that the jump is taken.",
        BrPred "REG_BR_PRED" "A branch predictor's verdict.",
        NoAlias "REG_NOALIAS" "The call returns fresh memory.",
        FrameRelatedExpr "REG_FRAME_RELATED_EXPR" "What the insn does, as unwinding should see it.",
        CfaDefCfa "REG_CFA_DEF_CFA" "A new frame address.",
        CfaAdjustCfa "REG_CFA_ADJUST_CFA" "A change to the frame address.",
        CfaOffset "REG_CFA_OFFSET" "A register is saved in the frame.",
        CfaRegister "REG_CFA_REGISTER" "A register is saved in another.",
        CfaExpression "REG_CFA_EXPRESSION" "A register is saved at a computed address.",
        CfaRestore "REG_CFA_RESTORE" "A register has its caller's value again.",
        EhRegion "REG_EH_REGION" "The insn's landing pad if positive; otherwise it has none in this function.",
        NoReturn "REG_NORETURN" "The call never returns.",
        NonLocalGoto "REG_NON_LOCAL_GOTO" "The jump goes to another function.",
        SetJmp "REG_SETJMP" "The call may return twice.",
        ArgsSize "REG_ARGS_SIZE" "How many bytes of arguments are on the stack after the insn.",
        Returned "REG_RETURNED" "The call returns one of its arguments.",
        CallDecl "REG_CALL_DECL" "Which function is called, for `-fipa-ra`.",
        UntypedCall "REG_UNTYPED_CALL" "The call may set any result register.",
        CallArgLocation "REG_CALL_ARG_LOCATION" "The arguments' values, for debug information.",
    }
}

named_kinds! {
    /// What a marker between insns marks.
    NoteKind {
        Deleted "NOTE_INSN_DELETED" "What is left of a deleted insn.",
        DeletedLabel "NOTE_INSN_DELETED_LABEL" "A label that nothing jumps to, kept for its address or its name.",
        DeletedDebugLabel "NOTE_INSN_DELETED_DEBUG_LABEL" "The same, kept only for debug information.",
        BasicBlock "NOTE_INSN_BASIC_BLOCK" "The start of a block.",
        FunctionBeg "NOTE_INSN_FUNCTION_BEG" "The end of the code that receives the arguments.",
        PrologueEnd "NOTE_INSN_PROLOGUE_END" "The end of the prologue.",
        EpilogueBeg "NOTE_INSN_EPILOGUE_BEG" "The start of an epilogue.",
        BlockBeg "NOTE_INSN_BLOCK_BEG" "The start of a lexical scope.",
        BlockEnd "NOTE_INSN_BLOCK_END" "The end of a lexical scope.",
        EhRegionBeg "NOTE_INSN_EH_REGION_BEG" "The start of a range in the exception table.",
        EhRegionEnd "NOTE_INSN_EH_REGION_END" "The end of such a range.",
        VarLocation "NOTE_INSN_VAR_LOCATION" "Where a variable is from here on.",
        BeginStmt "NOTE_INSN_BEGIN_STMT" "The start of a statement.",
        InlineEntry "NOTE_INSN_INLINE_ENTRY" "The start of an inlined call.",
        SwitchTextSections "NOTE_INSN_SWITCH_TEXT_SECTIONS" "The start of the cold section.",
        Cfi "NOTE_INSN_CFI" "An unwinding directive.",
    }
}

impl RegNoteKind {
    /// Whether this is `REG_EQUAL` or `REG_EQUIV`, whose value must be kept up to date.
    #[inline]
    pub fn is_equivalence(self) -> bool {
        matches!(self, Self::Equal | Self::Equiv)
    }
}
