"""`kernels.add` in Thumb assembly. Viper needs 130 cycles a sample for it, and this about 20."""

# ruff: noqa: ANN001, ANN202, F821
# mypy: ignore-errors

import micropython


@micropython.viper
def add_samples(stack: object, at: int, block: object, i: int, step: int, end: int) -> int:
    samples = int(ptr16(block))
    return int(_add(int(ptr32(stack)) + 4 * at, samples + 2 * i, 2 * step, samples + 2 * end))


@micropython.asm_thumb
def _add(r0, r1, r2, r3):
    # r0 walks the stack, and r1 the samples, by r2 bytes until r3. r4 and r5 keep the extremes.
    ldrh(r4, [r1, 0])
    mov(r5, r4)
    label(NEXT)
    ldrh(r6, [r1, 0])
    ldr(r7, [r0, 0])
    add(r7, r7, r6)
    str(r7, [r0, 0])
    add(r0, 4)
    cmp(r6, r4)
    bge(NOT_LOWER)
    mov(r4, r6)
    label(NOT_LOWER)
    cmp(r6, r5)
    ble(NOT_HIGHER)
    mov(r5, r6)
    label(NOT_HIGHER)
    add(r1, r1, r2)
    cmp(r1, r3)
    bcc(NEXT)
    mov(r6, 1)
    lsr(r5, r6)
    mov(r6, 16)
    lsl(r5, r6)
    add(r0, r5, r4)
