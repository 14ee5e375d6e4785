// Exceptions through destructors, loops, virtual calls and the standard library.
#include <cstdio>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

unsigned trace;

struct Guard {
  unsigned mark;
  ~Guard() { trace = trace * 31 + mark; }
};

struct Step {
  virtual ~Step() = default;
  virtual long apply(long value) const = 0;
};

struct Halve : Step {
  long apply(long value) const override {
    if (value % 2) throw value;
    return value / 2;
  }
};

struct Parse : Step {
  long apply(long value) const override {
    Guard guard{unsigned(value)};
    return std::stol((value % 5 ? "" : "x") + std::to_string(value * 3 + 1));
  }
};

__attribute__((noinline)) long descend(int depth, long value, const std::function<long(long)> &leaf) {
  Guard guard{unsigned(depth * value)};
  long kept = value * 7 + depth;
  try {
    return depth ? descend(depth - 1, value + depth, leaf) + kept : leaf(value);
  } catch (long odd) {
    if ((odd + depth) % 3) throw;
    if (kept % 4 == 0) std::throw_with_nested(std::range_error(std::to_string(kept)));
    return kept - odd;
  }
}

} // namespace

int main() {
  std::vector<std::unique_ptr<Step>> steps;
  steps.emplace_back(new Halve);
  steps.emplace_back(new Parse);
  std::map<std::string, long> sums;
  for (long start = 0; start < 300; start++) {
    long doubled = start * 2;
    try {
      auto leaf = [&](long value) { return steps.at(start % 7 / 3)->apply(value); };
      sums["returned"] += descend(start % 5, start, leaf);
    } catch (const std::logic_error &) {
      sums["logic"] += doubled;
    } catch (const std::exception &error) {
      sums["nested"] += std::stol(error.what());
    } catch (...) {
      sums["odd"] += doubled + 1;
    }
  }
  for (const auto &sum : sums) std::printf("%s %ld\n", sum.first.c_str(), sum.second);
  std::printf("%u\n", trace);
}
