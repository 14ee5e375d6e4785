// Asking the machine about a pattern that is in no insn yet.

#include "shim.h"

extern "C" {

struct question {
  rtx pattern;
  int insn_code;
  bool is_sibcall, is_for_speed, may_add_clobbers, allows_volatile;
};

} // extern "C"

namespace {

// Whether a move of X needs no register and no mode of its own.
bool is_like_a_move(rtx x) {
  bool adds_constant = GET_CODE(x) == PLUS && CONST_INT_P(XEXP(x, 1));
  if (adds_constant || GET_CODE(x) == ZERO_EXTEND || GET_CODE(x) == SIGN_EXTEND) x = XEXP(x, 0);
  return OBJECT_P(SUBREG_P(x) ? SUBREG_REG(x) : x);
}

// Whether X computes into a hard register of a small class. Before allocation, GCC expects only
// moves there: it may have to switch the FPU's mode before them, or need the register for a reload.
bool computes_into_scarce_reg(rtx x) {
  if (GET_CODE(x) == PARALLEL) {
    bool any = false;
    for_each_operand(x, [&](rtx effect) { any |= computes_into_scarce_reg(effect); });
    return any;
  }
  if (GET_CODE(x) != SET || !REG_P(SET_DEST(x))) return false;
  unsigned reg = REGNO(SET_DEST(x));
  return HARD_REGISTER_NUM_P(reg) && !fixed_regs[reg] && !is_like_a_move(SET_SRC(x)) &&
         GET_CODE(SET_SRC(x)) != CALL &&
         targetm.class_likely_spilled_p(REGNO_REG_CLASS(reg));
}

// Whether the alternative that was last matched has no assembly of its own.
bool must_be_split(int code) {
  const insn_data_d &data = insn_data[code];
  if (data.output_format == INSN_OUTPUT_FORMAT_SINGLE) return !strcmp(data.output.single, "#");
  return data.output_format == INSN_OUTPUT_FORMAT_MULTI && which_alternative >= 0 &&
         !strcmp(data.output.multi[which_alternative], "#");
}

bool is_pool_symbol(const_rtx x) { return SYMBOL_REF_P(x) && CONSTANT_POOL_ADDRESS_P(x); }

// Whether PATTERN uses the pool of constants in a way that the port may not expect. ARM later moves
// each entry near its load, and takes the entry's size from that. s390's prologue has rewritten
// each address in the pool that needs its base register, and no later pass would rewrite a new one.
bool misuses_constant_pool(rtx pattern) {
  subrtx_iterator::array_type parts;
  FOR_EACH_SUBRTX(part, parts, pattern, ALL) {
    const_rtx x = *part;
    if (GET_CODE(x) == UNSPEC || GET_CODE(x) == LO_SUM)
      part.skip_subrtxes();
    else if (MEM_P(x) && is_pool_symbol(XEXP(x, 0)) && GET_MODE(x) != get_pool_mode(XEXP(x, 0)))
      return true;
    else if (reload_completed && is_pool_symbol(x))
      return true;
  }
  return false;
}

// Whether PATTERN has an address that is valid only before allocation. PowerPC's constraints
// accept a reference to the TOC that lacks its high part, since the allocator would have split it.
bool has_unfinished_address(rtx pattern) {
  subrtx_var_iterator::array_type parts;
  FOR_EACH_SUBRTX_VAR(part, parts, pattern, NONCONST) {
    rtx x = *part;
    if (!MEM_P(x)) continue;
    if (memory_address_addr_space_p(GET_MODE(x), XEXP(x, 0), MEM_ADDR_SPACE(x)) &&
        !strict_memory_address_addr_space_p(GET_MODE(x), XEXP(x, 0), MEM_ADDR_SPACE(x)))
      return true;
  }
  return false;
}

// Whether an operand of INSN that its constraint calls an address has a register that cannot be a
// base. The allocator never makes one, so the constraint need not check: s390's shift counts do not.
// It must follow constrain_operands.
bool has_unfit_base_reg(rtx_insn *insn) {
  if (recog_data.n_alternatives == 0 || recog_data.n_operands == 0) return false;
  preprocess_constraints(insn);
  const operand_alternative *wanted = which_op_alt();
  subrtx_iterator::array_type parts;
  for (int i = 0; i < recog_data.n_operands; ++i) {
    if (!wanted[i].is_address) continue;
    FOR_EACH_SUBRTX(part, parts, recog_data.operand[i], NONCONST) {
      const_rtx x = *part;
      if (!REG_P(x) || !SCALAR_INT_MODE_P(GET_MODE(x))) continue;
      if (!HARD_REGISTER_P(x) || !TEST_HARD_REG_BIT(reg_class_contents[wanted[i].cl], REGNO(x))) return true;
    }
  }
  return false;
}

// Whether PLACE holds an operand of the insn that was last extracted.
bool is_operand(const rtx *place) {
  auto has_place = [&](rtx **places, int count) { return std::count(places, places + count, place); };
  return has_place(recog_data.operand_loc, recog_data.n_operands) ||
         has_place(recog_data.dup_loc, recog_data.n_dups);
}

// Whether X may stand in a list of registers: integers in general ones, and other values in others.
bool suits_a_list(rtx x) {
  if (!REG_P(x)) return true;
  if (!HARD_REGISTER_P(x)) return false;
  bool is_general = TEST_HARD_REG_BIT(reg_class_contents[GENERAL_REGS], REGNO(x));
  return fixed_regs[REGNO(x)] || is_general == SCALAR_INT_MODE_P(GET_MODE(x));
}

// Whether a `match_parallel` accepted a register that the instruction cannot name. Only the start of
// such a list has constraints, so ARM would take `ldm r8, {r0, r1, s0}`.
bool has_unfit_list(rtx_insn *insn) {
  rtx pattern = PATTERN(insn);
  if (GET_CODE(pattern) != PARALLEL) return false;
  extract_insn(insn);
  if (!std::count(recog_data.operand, recog_data.operand + recog_data.n_operands, pattern)) return false;
  for (int i = 0; i < XVECLEN(pattern, 0); ++i) {
    rtx effect = XVECEXP(pattern, 0, i);
    if (GET_CODE(effect) != SET) continue;
    for (rtx *place : {&SET_DEST(effect), &SET_SRC(effect)})
      if (!is_operand(place) && !suits_a_list(*place)) return true;
  }
  return false;
}

// Whether PATTERN moves several 128-bit floats to or from memory. AArch64 has such pairs for its
// prologue, and lets through offsets that only a pair of general registers can have: `stp q0, q1, [x0, 8]`.
bool pairs_wide_floats(rtx pattern) {
  if (GET_CODE(pattern) != PARALLEL) return false;
  int count = 0;
  for_each_operand(pattern, [&](rtx effect) {
    if (GET_CODE(effect) != SET || !(MEM_P(SET_DEST(effect)) || MEM_P(SET_SRC(effect)))) return;
    machine_mode mode = GET_MODE(SET_DEST(effect));
    count += SCALAR_FLOAT_MODE_P(mode) && known_ge(GET_MODE_BITSIZE(mode), 128);
  });
  return count > 1;
}

rtx with_room_for(rtx pattern, int clobbers) {
  bool is_list = GET_CODE(pattern) == PARALLEL;
  int count = is_list ? XVECLEN(pattern, 0) : 1;
  rtx longer = gen_rtx_PARALLEL(VOIDmode, rtvec_alloc(count + clobbers));
  for (int i = 0; i < count; ++i) XVECEXP(longer, 0, i) = is_list ? XVECEXP(pattern, 0, i) : pattern;
  return longer;
}

// An insn outside the stream, with GCC's state set as it would be where the insn is to stand.
struct trial {
  rtx_insn *insn;
  int added_clobbers = 0;
  int old_volatile_ok = volatile_ok;
  bool old_is_hot = crtl->maybe_hot_insn_p;

  explicit trial(const question &asked) {
    rtx x = rtx_alloc(rtx_code(asked.insn_code));
    memset(&x->u, 0, RTX_CODE_SIZE(asked.insn_code) - RTX_HDR_SIZE);
    insn = as_a<rtx_insn *>(x);
    PATTERN(insn) = asked.pattern;
    INSN_CODE(insn) = -1;
    if (CALL_P(insn)) SIBLING_CALL_P(insn) = asked.is_sibcall;
    volatile_ok = asked.allows_volatile;
    crtl->maybe_hot_insn_p = asked.is_for_speed;
  }

  ~trial() {
    volatile_ok = old_volatile_ok;
    crtl->maybe_hot_insn_p = old_is_hot;
    // A real insn may get this one's address, and must not get its cached operands.
    recog_data.insn = nullptr;
    ggc_free(insn);
  }

  // Gives the insn its code, and the clobbers that it needs.
  bool recognize(bool may_add_clobbers) {
    int code = recog(PATTERN(insn), insn, may_add_clobbers ? &added_clobbers : nullptr);
    if (code < 0) return false;
    if (added_clobbers) {
      PATTERN(insn) = with_room_for(PATTERN(insn), added_clobbers);
      add_clobbers(PATTERN(insn), code);
    }
    INSN_CODE(insn) = code;
    return true;
  }

  bool fits_constraints() const {
    if (!reload_completed) return true;
    extract_insn(insn);
    return constrain_operands(1, get_enabled_alternatives(insn));
  }

  // Whether GCC's later passes can deal with the insn.
  bool is_usable() const {
    if (has_unfit_list(insn) || pairs_wide_floats(PATTERN(insn))) return false;
    if (!fits_constraints() || misuses_constant_pool(PATTERN(insn))) return false;
    if (!reload_completed)
      return !computes_into_scarce_reg(PATTERN(insn)) && targetm.legitimate_combined_insn(insn);
    // Some patterns match at any time, though their splitters need new pseudos.
    if (must_be_split(INSN_CODE(insn))) return false;
    return !has_unfit_base_reg(insn) && !has_unfinished_address(PATTERN(insn));
  }
};

} // namespace

extern "C" {

struct answer {
  bool is_instruction;
  text name;
  rtx completed;
  int added_clobbers;
};

answer rtlssa_recog(question asked) {
  trial it(asked);
  answer found = {false, text_of(""), asked.pattern, 0};
  if (asm_noperands(asked.pattern) >= 0) {
    found.is_instruction = check_asm_operands(asked.pattern);
    return found;
  }
  if (!it.recognize(asked.may_add_clobbers)) return found;
  found.completed = PATTERN(it.insn);
  found.added_clobbers = it.added_clobbers;
  found.is_instruction = it.is_usable();
  if (const char *name = get_insn_name(INSN_CODE(it.insn))) found.name = text_of(name);
  return found;
}

struct clobbered {
  text mode;
  int reg;
};

clobbered rtlssa_clobbered(rtx parallel, int from_end) {
  rtx x = XEXP(XVECEXP(parallel, 0, XVECLEN(parallel, 0) - from_end), 0);
  return {text_of(GET_MODE_NAME(GET_MODE(x))), REG_P(x) ? int(REGNO(x)) : -1};
}

// A port's patterns need only be right for the tests for which it would choose their mode.
bool rtlssa_allows_test([[gnu::unused]] rtx compare, [[gnu::unused]] int test) {
#ifdef SELECT_CC_MODE
  machine_mode mode = GET_MODE(compare);
  if (GET_MODE_CLASS(mode) != MODE_CC || mode == CCmode) return true;
  // The test may be that of another comparison, and a port aborts on one that makes no sense.
  const rtx_code of_integers[] = {EQ, NE, LT, LE, GT, GE, LTU, LEU, GTU, GEU};
  const rtx_code of_floats[] = {EQ,   NE,   LT,   LE,   GT,   GE,      UNEQ,
                                LTGT, UNLT, UNLE, UNGT, UNGE, ORDERED, UNORDERED};
  auto has_test = [&](auto &tests) { return std::count(std::begin(tests), std::end(tests), test); };
  if (!(FLOAT_MODE_P(GET_MODE(XEXP(compare, 0))) ? has_test(of_floats) : has_test(of_integers)))
    return false;
  machine_mode chosen = SELECT_CC_MODE(rtx_code(test), XEXP(compare, 0), XEXP(compare, 1));
  return chosen == mode || targetm.cc_modes_compatible(chosen, mode) == mode;
#else
  return true;
#endif
}

bool rtlssa_can_copy(question asked) {
  trial it(asked);
  return !targetm.cannot_copy_insn_p || !targetm.cannot_copy_insn_p(it.insn);
}

int rtlssa_cost(question asked) {
  trial it(asked);
  // A port's own hook may ask for attributes, and GCC aborts if the insn has none.
  if (targetm.insn_cost && !(it.recognize(asked.may_add_clobbers) && it.fits_constraints())) return 0;
  return insn_cost(it.insn, asked.is_for_speed);
}

} // extern "C"
