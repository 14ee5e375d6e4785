// The plugin of `rtlssa-dump machine`: while probe.c is compiled, it writes the machine file.

#include "machine.cc"

int plugin_is_GPL_compatible;

namespace {

rtlssa::Request request;
std::string output;

std::string option_variable(size_t index) { return "RTLSSA_OPTION_" + std::to_string(index); }

void before_pass(void *pass, void *) {
  // The first pass after expansion, and one that no option turns off.
  if (strcmp(static_cast<opt_pass *>(pass)->name, "vregs") != 0) return;
  if (strcmp(function_name(cfun), "probe") != 0) {
    rtlssa::add_call_abis(request.call_abis);
    return;
  }
  FILE *file = fopen(output.c_str(), "w");
  if (!file || fputs(rtlssa::machine_file(request).c_str(), file) == EOF || fclose(file) != 0)
    error("cannot write %s", output.c_str());
}

} // namespace

int plugin_init(plugin_name_args *plugin, plugin_gcc_version *) {
  // Not as the plugin's arguments: GCC drops the last character of a value that has a `=`.
  if (const char *path = getenv("RTLSSA_OUTPUT")) output = path;
  if (const char *name = getenv("RTLSSA_NAME")) request.name = name;
  if (const char *command = getenv("RTLSSA_COMMAND")) request.command = command;
  while (const char *option = getenv(option_variable(request.options.size()).c_str()))
    request.options.push_back(option);
  register_callback(plugin->base_name, PLUGIN_PASS_EXECUTION, before_pass, NULL);
  return 0;
}
