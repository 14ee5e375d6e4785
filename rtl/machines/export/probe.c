/* Compiled in this order. The functions before `probe` make GCC set up its other conventions. */

#if (defined __x86_64__ || defined __i386__) && __GNUC__ >= 12
__attribute__((target("avx"))) void clear_upper_halves(void) { __builtin_ia32_vzeroupper(); }
#endif

#if defined __aarch64__ && __GNUC__ >= 10
extern __thread int variable __attribute__((tls_model("global-dynamic")));

#pragma GCC push_options
#pragma GCC target("+sve")
__attribute__((aarch64_vector_pcs)) void with_vectors(void);
void with_predicate(__SVBool_t);

int call_each(__SVBool_t *predicate) {
  with_vectors();
  with_predicate(*predicate);
  return variable;
}
#pragma GCC pop_options
#endif

void probe(void) {}
