#include "textflag.h"

// LANE takes 32 bytes of each vector: sum (DI) += Y0 * x (SI), then total += u (R8) * v (R9).
#define LANE(FMA, at, total) \
	VMOVUPS at(DI)(AX*1), Y5; \
	FMA     at(SI)(AX*1), Y0, Y5; \
	VMOVUPS Y5, at(DI)(AX*1); \
	VMOVUPS at(R8)(AX*1), Y6; \
	FMA     at(R9)(AX*1), Y6, total

// BLOCKS runs over CX blocks of 128 bytes, and leaves the parts of the product in X1.
#define BLOCKS(FMA, ADD) \
	XORQ   AX, AX; \
	VXORPS Y1, Y1, Y1; \
	VXORPS Y2, Y2, Y2; \
	VXORPS Y3, Y3, Y3; \
	VXORPS Y4, Y4, Y4; \
block: \
	PREFETCHT0 2048(R8)(AX*1); \
	PREFETCHT0 2112(R8)(AX*1); \
	LANE(FMA, 0, Y1); \
	LANE(FMA, 32, Y2); \
	LANE(FMA, 64, Y3); \
	LANE(FMA, 96, Y4); \
	ADDQ $128, AX; \
	DECQ CX; \
	JNZ  block; \
	ADD  Y2, Y1, Y1; \
	ADD  Y4, Y3, Y3; \
	ADD  Y3, Y1, Y1; \
	VEXTRACTF128 $1, Y1, X2; \
	ADD  X2, X1, X1; \
	VZEROUPPER

// func fused32(sum, x, u, v *float32, n int, a float32) float32
TEXT ·fused32(SB), NOSPLIT, $0-52
	MOVQ sum+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ u+16(FP), R8
	MOVQ v+24(FP), R9
	MOVQ n+32(FP), CX
	VBROADCASTSS a+40(FP), Y0
	BLOCKS(VFMADD231PS, VADDPS)
	VHADDPS X1, X1, X1
	VHADDPS X1, X1, X1
	MOVSS X1, ret+48(FP)
	RET

// func fused64(sum, x, u, v *float64, n int, a float64) float64
TEXT ·fused64(SB), NOSPLIT, $0-56
	MOVQ sum+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ u+16(FP), R8
	MOVQ v+24(FP), R9
	MOVQ n+32(FP), CX
	VBROADCASTSD a+40(FP), Y0
	BLOCKS(VFMADD231PD, VADDPD)
	VHADDPD X1, X1, X1
	MOVSD X1, ret+48(FP)
	RET
