extern __attribute__((ms_abi)) int far_ms(int, int);
extern int far_sysv(int, int);
__attribute__((ms_abi, noipa)) int twice(int a) { return 2 * a; }
__attribute__((ms_abi)) int from_ms(int a, int b) { return far_ms(a, b) + far_sysv(b, a) + a; }
int from_sysv(int a, int b) { return twice(b) + a; }
