// Changing the current function.

#include "shim.h"

namespace {

// Gives INSN its code now, as GCC's own passes do. Otherwise `combine` may be the first to ask for
// it, while it tries another pattern in the insn, and the insn would keep the code of that one.
void give_code(rtx_insn *insn) {
  temporary_volatile_ok allow_volatile(true);
  INSN_CODE(insn) = -1;
  if (NONDEBUG_INSN_P(insn)) recog_memoized(insn);
}

} // namespace

extern "C" {

void rtlssa_delete(rtx_insn *insn) { delete_insn(insn); }

void rtlssa_set_pattern(rtx_insn *insn, rtx pattern) {
  PATTERN(insn) = pattern;
  give_code(insn);
  df_insn_rescan(insn);
}

void rtlssa_place_after(rtx_insn *insn, rtx_insn *previous) {
  if (PREV_INSN(insn) != previous) reorder_insns(insn, insn, previous);
}

rtx_insn *rtlssa_insert_after(rtx pattern, rtx_insn *previous, rtx_insn *located_like) {
  location_t place = located_like ? INSN_LOCATION(located_like) : UNKNOWN_LOCATION;
  if (GET_CODE(pattern) == VAR_LOCATION) return emit_debug_insn_after_setloc(pattern, previous, place);
  rtx_insn *insn = emit_insn_after_setloc(pattern, previous, place);
  give_code(insn);
  return insn;
}

void rtlssa_remove_note(rtx_insn *insn, rtx note) { remove_note(insn, note); }

void rtlssa_add_note(rtx_insn *insn, int kind, rtx value) {
  add_reg_note(insn, reg_note(kind), value);
  df_notes_rescan(insn);
}

void rtlssa_settle_branch(rtx_insn *jump, bool is_taken) {
  if (!is_taken) {
    delete_insn_and_edges(jump);
    return;
  }
  rtlssa_set_pattern(jump, gen_rtx_SET(pc_rtx, gen_rtx_LABEL_REF(Pmode, JUMP_LABEL(jump))));
  REG_NOTES(jump) = nullptr;
  update_cfg_for_uncondjump(jump);
}

bool rtlssa_can_settle(rtx_insn *jump) {
  return any_condjump_p(jump) && onlyjump_p(jump) && LABEL_P(JUMP_LABEL(jump));
}

void rtlssa_finish_edits(bool has_dead_edges, bool has_new_label_refs) {
  if (has_new_label_refs) rebuild_jump_labels(get_insns());
  if (purge_all_dead_edges() || has_dead_edges) {
    free_dominance_info(CDI_DOMINATORS);
    cleanup_cfg(0);
  }
  // Later passes trust the notes that say where registers die.
  df_note_add_problem();
  df_analyze();
}

} // extern "C"
