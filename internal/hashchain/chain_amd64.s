//go:build !purego

#include "textflag.h"

// AX points at the constants. A lane has two state registers, ABEF and CDGH, and
// four for the message schedule. X0 is the instructions' implicit operand, and X13
// is scratch.

// START begins a hash of the link in m0 and m1.
#define START(abef, cdgh, m2, m3) \
	MOVOU 256(AX), abef; \
	MOVOU 272(AX), cdgh; \
	MOVOU 288(AX), m2;   \
	MOVOU 304(AX), m3

// ROUNDS does the four rounds of group i, whose words are in m.
#define ROUNDS(i, abef, cdgh, m) \
	MOVOU       (16*i)(AX), X0; \
	PADDD       m, X0;          \
	SHA256RNDS2 X0, abef, cdgh; \
	PSHUFD      $0x0e, X0, X0;  \
	SHA256RNDS2 X0, cdgh, abef

// EXTEND replaces the oldest four words, a, with the next four.
#define EXTEND(a, b, c, d) \
	SHA256MSG1 b, a;       \
	MOVO       d, X13;     \
	PALIGNR    $4, c, X13; \
	PADDD      X13, a;     \
	SHA256MSG2 d, a

// FINISH adds the first state, and puts the digest in m0 and m1 as the next message.
#define FINISH(abef, cdgh, m0, m1) \
	MOVOU  256(AX), m0;     \
	MOVOU  272(AX), X13;    \
	PADDD  abef, m0;        \
	PADDD  X13, cdgh;       \
	MOVO   m0, m1;          \
	SHUFPS $0xbb, cdgh, m0; \
	SHUFPS $0x11, cdgh, m1

// Group i in the first lane, and in both. An E form also extends the schedule.
#define ONE(i, a) ROUNDS(i, X1, X2, a)
#define ONE_E(i, a, b, c, d) ONE(i, a); EXTEND(a, b, c, d)
#define TWO(i, a, e) ONE(i, a); ROUNDS(i, X7, X8, e)
#define TWO_E(i, a, b, c, d, e, f, g, h) TWO(i, a, e); EXTEND(a, b, c, d); EXTEND(e, f, g, h)

#define ONE_SIXTEEN(i) \
	ONE_E((i+0), X3, X4, X5, X6); \
	ONE_E((i+1), X4, X5, X6, X3); \
	ONE_E((i+2), X5, X6, X3, X4); \
	ONE_E((i+3), X6, X3, X4, X5)

#define TWO_SIXTEEN(i) \
	TWO_E((i+0), X3, X4, X5, X6, X9, X10, X11, X12); \
	TWO_E((i+1), X4, X5, X6, X3, X10, X11, X12, X9); \
	TWO_E((i+2), X5, X6, X3, X4, X11, X12, X9, X10); \
	TWO_E((i+3), X6, X3, X4, X5, X12, X9, X10, X11)

// func hashOne(c *constants, chain *words, steps int)
TEXT ·hashOne(SB), NOSPLIT, $0-24
	MOVQ  c+0(FP), AX
	MOVQ  chain+8(FP), BX
	MOVQ  steps+16(FP), CX
	MOVOU (BX), X3
	MOVOU 16(BX), X4

step:
	START(X1, X2, X5, X6)
	ONE_SIXTEEN(0)
	ONE_SIXTEEN(4)
	ONE_SIXTEEN(8)
	ONE(12, X3)
	ONE(13, X4)
	ONE(14, X5)
	ONE(15, X6)
	FINISH(X1, X2, X3, X4)
	DECQ CX
	JNZ  step

	MOVOU X3, (BX)
	MOVOU X4, 16(BX)
	RET

// func hashTwo(c *constants, first, second *words, steps int)
TEXT ·hashTwo(SB), NOSPLIT, $0-32
	MOVQ  c+0(FP), AX
	MOVQ  first+8(FP), BX
	MOVQ  second+16(FP), DX
	MOVQ  steps+24(FP), CX
	MOVOU (BX), X3
	MOVOU 16(BX), X4
	MOVOU (DX), X9
	MOVOU 16(DX), X10

step:
	START(X1, X2, X5, X6)
	START(X7, X8, X11, X12)
	TWO_SIXTEEN(0)
	TWO_SIXTEEN(4)
	TWO_SIXTEEN(8)
	TWO(12, X3, X9)
	TWO(13, X4, X10)
	TWO(14, X5, X11)
	TWO(15, X6, X12)
	FINISH(X1, X2, X3, X4)
	FINISH(X7, X8, X9, X10)
	DECQ CX
	JNZ  step

	MOVOU X3, (BX)
	MOVOU X4, 16(BX)
	MOVOU X9, (DX)
	MOVOU X10, 16(DX)
	RET
