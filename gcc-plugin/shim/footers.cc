// In cfglayout mode, jump tables and barriers are not in the chain but in the footers of blocks.

#include "shim.h"

namespace {

// A table that has left a footer for the chain, and its neighbours in the footer.
struct shown_table {
  basic_block block;
  rtx_insn *label, *table, *previous, *next;
};

std::vector<shown_table> shown_tables;

// Makes NEXT follow PREVIOUS in the footer of BLOCK. Null stands for either end.
void join_in_footer(basic_block block, rtx_insn *previous, rtx_insn *next) {
  if (previous)
    SET_NEXT_INSN(previous) = next;
  else
    BB_FOOTER(block) = next;
  if (next) SET_PREV_INSN(next) = previous;
}

bool is_in_footer(basic_block block, const rtx_insn *wanted) {
  for (rtx_insn *insn = BB_FOOTER(block); insn; insn = NEXT_INSN(insn))
    if (insn == wanted) return true;
  return false;
}

bool is_between_blocks(const rtx_insn *insn) { return insn && (BARRIER_P(insn) || !BLOCK_FOR_INSN(insn)); }

// Takes FIRST and the like that follow it out of the chain, and puts them before LIST.
void take_between_blocks(rtx_insn *first, rtx_insn *&list) {
  if (!is_between_blocks(first)) return;
  rtx_insn *last = first;
  while (is_between_blocks(NEXT_INSN(last))) last = NEXT_INSN(last);
  unlink_insn_chain(first, last);
  SET_NEXT_INSN(last) = list;
  if (list) SET_PREV_INSN(list) = last;
  list = first;
}

// When GCC leaves cfglayout mode, it expects a barrier just where a block does not fall through.
void fix_barriers(basic_block block) {
  bool falls_through = find_fallthru_edge(block->succs), has_barrier = false;
  for (rtx_insn *insn = BB_FOOTER(block); insn; insn = NEXT_INSN(insn)) {
    if (!BARRIER_P(insn)) continue;
    has_barrier = true;
    if (falls_through) join_in_footer(block, PREV_INSN(insn), NEXT_INSN(insn));
  }
  if (!falls_through && !has_barrier) emit_barrier_after_bb(block);
}

} // namespace

void rebuild_footers() {
  rtx_insn *head = get_insns();
  while (is_between_blocks(head)) head = NEXT_INSN(head);
  take_between_blocks(get_insns(), BB_HEADER(BLOCK_FOR_INSN(head)));
  basic_block block;
  FOR_EACH_BB_FN(block, cfun) {
    take_between_blocks(NEXT_INSN(BB_END(block)), BB_FOOTER(block));
    fix_barriers(block);
  }
}

extern "C" {

void rtlssa_show_tables() {
  shown_tables.clear();
  if (current_ir_type() != IR_RTL_CFGLAYOUT) return;
  basic_block block;
  FOR_EACH_BB_FN(block, cfun) {
    rtx_insn *label;
    rtx_jump_table_data *table;
    if (!tablejump_p(BB_END(block), &label, &table) || !is_in_footer(block, label)) continue;
    shown_tables.push_back({block, label, table, PREV_INSN(label), NEXT_INSN(table)});
    join_in_footer(block, PREV_INSN(label), NEXT_INSN(table));
    SET_PREV_INSN(label) = SET_NEXT_INSN(table) = nullptr;
    reorder_insns_nobb(label, table, BB_END(block));
  }
}

void rtlssa_hide_tables() {
  for (const shown_table &shown : shown_tables) {
    unlink_insn_chain(shown.label, shown.table);
    join_in_footer(shown.block, shown.previous, shown.label);
    join_in_footer(shown.block, shown.table, shown.next);
  }
  shown_tables.clear();
}

} // extern "C"
