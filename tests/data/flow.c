extern int next (int);
extern void done (int *);
extern void fail (void) __attribute__ ((noreturn));

int
table (int n, int x)
{
  switch (n)
    {
    case 0: return x + 3;
    case 1: return x << 2;
    case 2: return ~x;
    case 3: return x ^ 5;
    case 4: fail ();
    }
  return next (x);
}

void
computed (void **to, volatile int *p)
{
  to[1] = &&one, to[2] = &&two;
  goto *to[0];
one:
  *p = 1;
two:
  *p = 2;
}

int
asm_goto (int x)
{
  asm goto ("" : : "r" (x) : : one, two);
  return 7;
one:
  return 1;
two:
  return 2;
}

void
throws (void)
{
  int x __attribute__ ((cleanup (done)));
  next (1);
}

void
endless (volatile int *p)
{
  for (;;)
    *p = 0;
}

void
irreducible (volatile int *p)
{
  if (*p)
    goto inside;
  do
    {
      *p = 1;
    inside:
      *p = 2;
    }
  while (*p);
}
