#include "textflag.h"

// Both products keep a in Y0, the offset in AX, and four parts of the product in Y1 to Y4.
#define BEGIN \
	XORQ   AX, AX; \
	VXORPS Y1, Y1, Y1; \
	VXORPS Y2, Y2, Y2; \
	VXORPS Y3, Y3, Y3; \
	VXORPS Y4, Y4, Y4

// TOTAL adds the parts of the product into X1.
#define TOTAL(ADD) \
	ADD Y2, Y1, Y1; \
	ADD Y4, Y3, Y3; \
	ADD Y3, Y1, Y1; \
	VEXTRACTF128 $1, Y1, X2; \
	ADD X2, X1, X1; \
	VZEROUPPER

// LANE takes four entries: sum (DI) += a * x (SI), and part += u (R8) * v (R9).
#define LANE(at, part) \
	VMOVUPD     at(DI)(AX*1), Y5; \
	VFMADD231PD at(SI)(AX*1), Y0, Y5; \
	VMOVUPD     Y5, at(DI)(AX*1); \
	VMOVUPD     at(R8)(AX*1), Y6; \
	VFMADD231PD at(R9)(AX*1), Y6, part

// func addThenDotBlocks(sum, x, u, v *float64, n int, a float64) float64
TEXT ·addThenDotBlocks(SB), NOSPLIT, $0-56
	MOVQ sum+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ u+16(FP), R8
	MOVQ v+24(FP), R9
	MOVQ n+32(FP), CX
	VBROADCASTSD a+40(FP), Y0
	BEGIN
loop:
	PREFETCHT0 2048(R8)(AX*1)
	PREFETCHT0 2112(R8)(AX*1)
	LANE(0, Y1)
	LANE(32, Y2)
	LANE(64, Y3)
	LANE(96, Y4)
	ADDQ $128, AX
	SUBQ $16, CX
	JNZ  loop
	TOTAL(VADDPD)
	VHADDPD X1, X1, X1
	MOVSD X1, ret+48(FP)
	RET

// HALF takes eight rows, which UNPACK widens to float32: sum += a * x (Y5), then part += u (Y6) * sum.
#define HALF(UNPACK, by, at, sum, part) \
	UNPACK      by, Y5, Y7; \
	VFMADD213PS at(sum)(AX*1), Y0, Y7; \
	VMOVUPS     Y7, at(sum)(AX*1); \
	UNPACK      by, Y6, Y8; \
	VFMADD231PS Y7, Y8, part

// PAIRS takes eight words of x (SI) and u (R8). Even rows (DI) are their low halves, and odd ones (R9) their high.
#define PAIRS(at, evenPart, oddPart) \
	VMOVDQU at(SI)(AX*1), Y5; \
	VMOVDQU at(R8)(AX*1), Y6; \
	HALF(VPSLLD, $16, at, DI, evenPart); \
	HALF(VPAND, Y9, at, R9, oddPart)

// func addThenDotRoughBlocks(even, odd *float32, x, u, next *pair, n int, a float32) float32
TEXT ·addThenDotRoughBlocks(SB), NOSPLIT, $0-60
	MOVQ even+0(FP), DI
	MOVQ odd+8(FP), R9
	MOVQ x+16(FP), SI
	MOVQ u+24(FP), R8
	MOVQ next+32(FP), R10
	MOVQ n+40(FP), CX
	VBROADCASTSS a+48(FP), Y0
	VPCMPEQD Y9, Y9, Y9
	VPSLLD   $16, Y9, Y9
	BEGIN
loop:
	PREFETCHT1 (R10)(AX*1)
	PAIRS(0, Y1, Y2)
	PAIRS(32, Y3, Y4)
	ADDQ $64, AX
	SUBQ $16, CX
	JNZ  loop
	TOTAL(VADDPS)
	VHADDPS X1, X1, X1
	VHADDPS X1, X1, X1
	MOVSS X1, ret+56(FP)
	RET

// ROW takes four columns of a row: gradient (Y4) -= y * row, norms (Y5) += row * row, and the row plus half a unit of
// bfloat16 (X10) goes to rounded.
#define ROW(row, y, rounded) \
	VMOVUPD      (row)(AX*8), Y11; \
	VFNMADD231PD Y11, y, Y4; \
	VFMADD231PD  Y11, Y11, Y5; \
	VCVTPD2PSY   Y11, rounded; \
	VPADDD       X10, rounded, rounded

// PAIR leaves the upper halves of even and odd together in even.
#define PAIR(even, odd) \
	VPSRLD   $16, even, even; \
	VPBLENDW $0xaa, odd, even, even

// STORE writes the four rows of two columns, and moves DI on by their pitch (DX).
#define STORE(columns) \
	VMOVQ   columns, (DI); \
	VMOVHPS columns, (DI)(DX*4); \
	LEAQ    (DI)(DX*8), DI

// func copyFourRowsBlocks(to *pair, pitch int, gradient, norms *float64, rows *[4][]float64, y *[4]float64, n int)
TEXT ·copyFourRowsBlocks(SB), NOSPLIT, $0-56
	MOVQ to+0(FP), DI
	MOVQ pitch+8(FP), DX
	MOVQ gradient+16(FP), SI
	MOVQ norms+24(FP), BX
	MOVQ rows+32(FP), AX
	MOVQ 0(AX), R8
	MOVQ 24(AX), R9
	MOVQ 48(AX), R10
	MOVQ 72(AX), R11
	MOVQ y+40(FP), AX
	VBROADCASTSD 0(AX), Y0
	VBROADCASTSD 8(AX), Y1
	VBROADCASTSD 16(AX), Y2
	VBROADCASTSD 24(AX), Y3
	MOVQ n+48(FP), CX
	MOVL $0x8000, AX
	VMOVD AX, X10
	VPBROADCASTD X10, X10
	XORQ AX, AX
loop:
	VMOVUPD (SI)(AX*8), Y4
	VMOVUPD (BX)(AX*8), Y5
	ROW(R8, Y0, X6)
	ROW(R9, Y1, X7)
	ROW(R10, Y2, X8)
	ROW(R11, Y3, X9)
	VMOVUPD Y4, (SI)(AX*8)
	VMOVUPD Y5, (BX)(AX*8)
	PAIR(X6, X7)
	PAIR(X8, X9)
	VPUNPCKLDQ X8, X6, X7
	VPUNPCKHDQ X8, X6, X9
	STORE(X7)
	STORE(X9)
	ADDQ $4, AX
	CMPQ AX, CX
	JLT  loop
	VZEROUPPER
	RET
