// What the files of the shim share. src/gcc.rs declares and describes the exported functions.

#pragma once

// The exporter of machine files includes most of GCC's headers, in the order that they need.
#include "gcc.h"
#include "recog.h"
#include "cfghooks.h"
#include "cfganal.h"
#include "cfgrtl.h"
#include "cfgcleanup.h"
#include "cgraph.h"
#include "expr.h"
#include "predict.h"
#include "rtl-iter.h"

template <typename T> struct slice {
  const T *start;
  size_t length;

  const T *begin() const { return start; }
  const T *end() const { return start + length; }
};

using text = slice<char>;

inline text text_of(const char *string) { return {string, strlen(string)}; }
inline std::string string_of(text bytes) { return {bytes.start, bytes.length}; }

// The places of the operands of X, in the order in which a dump prints them.
template <typename Visit> void for_each_operand(rtx x, Visit visit) {
  const char *format = GET_RTX_FORMAT(GET_CODE(x));
  for (int i = 0; format[i]; ++i) {
    if (format[i] == 'e')
      visit(XEXP(x, i));
    else if (format[i] == 'E')
      for (int j = 0; j < XVECLEN(x, i); ++j) visit(XVECEXP(x, i, j));
  }
}

// Puts each jump table into the chain, after its jump.
extern "C" void rtlssa_show_tables();
// Moves all that stands between blocks from the chain to their footers.
void rebuild_footers();
