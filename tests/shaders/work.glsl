// WORK steps that each depend on the last, which no compiler can fold.
#define STEP(x) sin(x * 1.5 + 0.25)
#define STEP4(x) STEP(STEP(STEP(STEP(x))))
#if WORK == 16
#define HEAVY(x) STEP4(STEP4(STEP4(STEP4(x))))
#else
#define HEAVY(x) STEP(x)
#endif
