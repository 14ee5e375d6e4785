// Loading the plugin, placing its pass, and diagnostics.

#include "shim.h"
#include "context.h"
#include "pass_manager.h"
#include "plugin-version.h"

extern "C" bool rtlssa_start();

namespace {

plugin_name_args *arguments;

// The last function that GCC's combiner ran on.
int combined_function = -1;

void note_pass(void *pass, void *) {
  if (static_cast<opt_pass *>(pass)->tv_id == TV_COMBINE) combined_function = cfun->funcdef_no;
}

const pass_data pass_facts = {RTL_PASS, "rtlssa", OPTGROUP_NONE, TV_PLUGIN_RUN,
                              0,        0,        0,             0,
                              TODO_df_finish};

struct rust_pass : rtl_opt_pass {
  void (*run)();

  explicit rust_pass(void (*run)()) : rtl_opt_pass(pass_facts, g), run(run) {}
  opt_pass *clone() override { return new rust_pass(run); }
  bool gate(function *) override { return optimize > 0; }
  unsigned execute(function *) override {
    run();
    return 0;
  }
};

// Finds the RTL pass that dumps call WANTED, such as "combine" or "fwprop2".
bool find_pass(opt_pass *list, const std::string &wanted, register_pass_info &place) {
  for (opt_pass *pass = list; pass; pass = pass->next) {
    if (pass->type == RTL_PASS && pass->name) {
      dump_file_info *dump = g->get_dumps()->get_dump_file_info(pass->static_pass_number);
      if (pass->name[0] != '*' && dump && dump->swtch && dump->swtch == "rtl-" + wanted) {
        place.reference_pass_name = pass->name;
        place.ref_pass_instance_number = pass->static_pass_number;
        return true;
      }
    }
    if (find_pass(pass->sub, wanted, place)) return true;
  }
  return false;
}

// The words of a configure command that hold no path: installing a compiler may rewrite those.
std::string without_paths(const std::string &command) {
  std::string kept;
  for (size_t start = 0, end; start < command.size(); start = end + 1) {
    end = std::min(command.find(' ', start), command.size());
    std::string word = command.substr(start, end - start);
    if (word.find('/') == std::string::npos) kept += word + ' ';
  }
  return kept;
}

// The configure command names the target too, so cross compilers of one release differ here.
std::string identity(const plugin_gcc_version &version) {
  std::string words;
  for (const char *word : {version.basever, version.datestamp, version.devphase, version.revision})
    words += std::string(word) + ' ';
  return words + without_paths(version.configuration_arguments);
}

} // namespace

extern "C" {

bool rtlssa_argument(int index, text *key, text *value) {
  if (index >= arguments->argc) return false;
  const plugin_argument &argument = arguments->argv[index];
  *key = text_of(argument.key);
  *value = text_of(argument.value ? argument.value : "");
  return true;
}

bool rtlssa_has_pass(text name) {
  register_pass_info place;
  return find_pass(g->get_passes()->all_passes, string_of(name), place);
}

void rtlssa_run_after(text name, void (*run)()) {
  register_pass_info place = {nullptr, nullptr, 0, PASS_POS_INSERT_AFTER};
  if (!find_pass(g->get_passes()->all_passes, string_of(name), place)) return;
  place.pass = new rust_pass(run);
  register_callback(arguments->base_name, PLUGIN_PASS_MANAGER_SETUP, nullptr, &place);
}

bool rtlssa_has_combiner_run() { return combined_function == cfun->funcdef_no; }

void rtlssa_run_at_end(void (*run)()) {
  auto call = [](void *, void *run) { reinterpret_cast<void (*)()>(run)(); };
  register_callback(arguments->base_name, PLUGIN_FINISH_UNIT, call, reinterpret_cast<void *>(run));
}

void rtlssa_ignore_broken_pipes() { signal(SIGPIPE, SIG_IGN); }

void rtlssa_report(int severity, text message) {
  location_t place = cfun ? DECL_SOURCE_LOCATION(cfun->decl) : UNKNOWN_LOCATION;
  std::string words = string_of(message);
  if (severity == 0)
    inform(place, "rtlssa: %s", words.c_str());
  else
    error_at(place, "rtlssa: %s", words.c_str());
}

} // extern "C"

int plugin_is_GPL_compatible;

int plugin_init(plugin_name_args *given, plugin_gcc_version *running) {
  if (identity(*running) != identity(gcc_version)) {
    error("rtlssa: the plugin was built for GCC %s for %s, and this is another build of GCC %s",
          gcc_version.basever, RTLSSA_MACHINE, running->basever);
    return 1;
  }
  arguments = given;
  register_callback(given->base_name, PLUGIN_PASS_EXECUTION, note_pass, nullptr);
  return rtlssa_start() ? 0 : 1;
}
