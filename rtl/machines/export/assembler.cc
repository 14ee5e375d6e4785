// How the compiler writes data for its assembler.

#include "toml.h"

namespace rtlssa {

// The words that `write` sends to the assembly file. They go nowhere else.
template <typename Write> static std::vector<std::string> words_written(Write write) {
  char text[256] = {};
  FILE *real = asm_out_file;
  if (FILE *capture = fmemopen(text, sizeof text - 1, "w")) {
    asm_out_file = capture;
    write();
    asm_out_file = real;
    fclose(capture);
  }
  std::vector<std::string> words;
  char *rest;
  for (char *word = strtok_r(text, " \t\n", &rest); word; word = strtok_r(NULL, " \t\n", &rest))
    words.push_back(word);
  return words;
}

static void write_assembler(Toml &toml) {
  std::vector<std::string> alignment = words_written([] { ASM_OUTPUT_ALIGN(asm_out_file, 3); });
  char label[100];
  ASM_GENERATE_INTERNAL_LABEL(label, "L", 7);
  std::string prefix = label + (label[0] == '*');
  std::string comment;
#ifdef ASM_COMMENT_START
  for (char letter : std::string(ASM_COMMENT_START))
    if (!ISSPACE(letter)) comment += letter;
#endif

  toml.header("[assembler]");
  toml.flag("aligns_in_bytes", alignment.size() >= 2 && alignment[1][0] == '8');
  toml.text("comment", comment);
  toml.text("label_prefix", prefix.substr(0, prefix.find('7')));
  toml.text("symbol_prefix", user_label_prefix);

  std::map<std::string, int> sizes;
  for (int size : {2, 4, 8}) {
    for (bool is_aligned : {true, false}) {
      auto words = words_written([=] { targetm.asm_out.integer(const1_rtx, size, is_aligned); });
      if (words.size() == 2) sizes[words[0]] = size;
    }
  }
  std::string integers;
  for (const auto &entry : sizes)
    integers += (integers.empty() ? " " : ", ") + quoted(entry.first) + " = " +
                std::to_string(entry.second);
  toml.raw("integers", '{' + integers + " }");
}

} // namespace rtlssa
