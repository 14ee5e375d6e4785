//! The plugin that `gcc-plugin/build` makes by default: rtlssa's own passes and no others.

rtlssa_gcc_plugin::plugin!();
