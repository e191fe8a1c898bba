/* Instructions that each lane does alone. Floats round as on a GPU, and approximations are as far
 * off as PTX allows. */
#include "machine.h"

#include <math.h>

static inline float to_f32(uint64_t bits)
{
    return (union {
               uint32_t bits;
               float value;
           }){(uint32_t)bits}
        .value;
}
static inline double to_f64(uint64_t bits)
{
    return (union {
               uint64_t bits;
               double value;
           }){bits}
        .value;
}
static inline uint64_t from_f32(float value)
{
    return (union {
               float value;
               uint32_t bits;
           }){value}
        .bits;
}
static inline uint64_t from_f64(double value)
{
    return (union {
               double value;
               uint64_t bits;
           }){value}
        .bits;
}

/* Defines a handler from an expression of a, b, c and d, the operands after the first. */
#define LANEWISE(name, value_type, read, write, expression)                         \
    static void name(warp *w, const instruction *in, uint32_t lanes)                \
    {                                                                               \
        uint64_t *to = OPERAND(0);                                                  \
        const uint64_t *from[4] = {OPERAND(1), OPERAND(2), OPERAND(3), OPERAND(4)}; \
        const type t = in->source_type;                                             \
        const uint64_t mask = type_mask(in->type);                                  \
        const int mode = in->mode;                                                  \
        uint64_t results[LANES];                                                    \
        for (size_t lane = 0; lane < LANES; lane++) {                               \
            value_type a = read(from[0][lane]);                                     \
            value_type b = read(from[1][lane]);                                     \
            value_type c = read(from[2][lane]);                                     \
            value_type d = read(from[3][lane]);                                     \
            results[lane] = write(expression);                                      \
            (void)a, (void)b, (void)c, (void)d, (void)t, (void)mask, (void)mode;    \
        }                                                                           \
        keep_lanes(to, results, lanes);                                             \
    }

#define AS_IS(value) (value)
#define MASKED(value) ((uint64_t)(value)&mask)
#define WIDENED(value) widen(value, t)
#define BITS(name, expression) LANEWISE(name, uint64_t, AS_IS, MASKED, expression)
#define INTEGER(name, expression) LANEWISE(name, uint64_t, WIDENED, MASKED, expression)
#define FLOATS(name, single, twice)                       \
    LANEWISE(name##_f32, float, to_f32, from_f32, single) \
    LANEWISE(name##_f64, double, to_f64, from_f64, twice)

static inline bool is_less(uint64_t a, uint64_t b, type t)
{
    return t.kind == 's' ? (int64_t)a < (int64_t)b : a < b;
}

static uint64_t quotient(uint64_t a, uint64_t b, type t)
{
    if (t.kind == 's' && b == ~0ULL)
        return 0 - a;
    if (b == 0)
        return ~0ULL;
    return t.kind == 's' ? (uint64_t)((int64_t)a / (int64_t)b) : a / b;
}

static uint64_t high_product(uint64_t a, uint64_t b, type t)
{
    __extension__ typedef __int128 huge;
    if (t.bits < 64)
        return a * b >> t.bits;
    return (uint64_t)((t.kind == 's' ? (__uint128_t)((huge)(int64_t)a * (int64_t)b)
                                     : (__uint128_t)a * b) >>
                      64);
}

static inline uint64_t shifted_right(uint64_t a, uint32_t by, type t)
{
    if (t.kind == 's')
        return (uint64_t)((int64_t)widen(a, t) >> (by > 63 ? 63 : by));
    return by > 63 ? 0 : widen(a, t) >> by;
}

static inline uint64_t field(uint64_t start, uint64_t length)
{
    return start > 63 ? 0 : (length > 63 ? ~0ULL : (1ULL << length) - 1) << start;
}

static inline uint64_t reversed(uint64_t a, type t)
{
    a = (a & 0x5555555555555555U) << 1 | (a >> 1 & 0x5555555555555555U);
    a = (a & 0x3333333333333333U) << 2 | (a >> 2 & 0x3333333333333333U);
    a = (a & 0x0f0f0f0f0f0f0f0fU) << 4 | (a >> 4 & 0x0f0f0f0f0f0f0f0fU);
    return __builtin_bswap64(a) >> (64 - t.bits);
}

static uint64_t permuted(uint64_t bytes, uint64_t selector)
{
    uint64_t result = 0;
    for (int i = 0; i < 4; i++, selector >>= 4) {
        uint64_t byte = bytes >> 8 * (selector & 7) & 0xff;
        result |= (selector & 8 ? (byte >> 7) * 0xff : byte) << 8 * i;
    }
    return result;
}

static inline uint64_t leading_zeros(uint64_t a, type t)
{
    return a ? (uint64_t)(__builtin_clzll(a) - 64 + t.bits) : t.bits;
}

/* Moves a normal float by up to `ulps`, one way or the other as its bits decide. Hardware is exact
 * for powers of two. */
static inline float blurred(float exact, uint32_t ulps)
{
    uint32_t bits = (uint32_t)from_f32(exact);
    bool is_blurred = isnormal(exact) && isnormal(2 * exact) && bits << 9 != 0;
    return is_blurred ? to_f32(bits - ulps + (bits * 2654435761U >> 16) % (2 * ulps + 1)) : exact;
}

/* A NaN gives way to a number, and -0 is below +0. */
#define LEAST(a, b) ((a) < (b) || (b) != (b) || ((a) == (b) && signbit(a)) ? (a) : (b))
#define GREATEST(a, b) ((a) > (b) || (b) != (b) || ((a) == (b) && !signbit(a)) ? (a) : (b))

BITS(add, a + b)
BITS(subtract, a - b)
BITS(negate, 0 - a)
BITS(multiply, (a) * (b))
BITS(multiply_add, (a) * (b) + c)
BITS(bits_and, (a) & (b))
BITS(bits_or, a | b)
BITS(bits_xor, a ^ b)
BITS(bits_not, ~a)
BITS(choose, c & 1 ? a : b)
BITS(copy, a)
BITS(shift_left, (uint32_t)b > 63 ? 0 : a << (uint32_t)b)
BITS(shift_right, shifted_right(a, (uint32_t)b, t))
BITS(funnel, mode ? (b << 32 | (uint32_t)a) >> (c & 31) : (b << 32 | (uint32_t)a) << (c & 31) >> 32)
BITS(insert_field, (b & ~field(c & 255, d & 255)) | (a << (c & 63) & field(c & 255, d & 255)))
BITS(extract_field, (a & mask & field(b & 255, c & 255)) >> (b & 63))
BITS(make_field, field((uint32_t)a, (uint32_t)b))
BITS(reverse, reversed(a, t))
BITS(permute, permuted(b << 32 | (uint32_t)a, c))
INTEGER(count_ones, __builtin_popcountll(a))
INTEGER(count_leading_zeros, leading_zeros(a, t))
INTEGER(find_shift, a ? leading_zeros(a, t) : 0xffffffff)
INTEGER(absolute, (int64_t)a < 0 ? 0 - a : a)
INTEGER(minimum, is_less(a, b, t) ? a : b)
INTEGER(maximum, is_less(a, b, t) ? b : a)
INTEGER(divide, quotient(a, b, t))
INTEGER(modulo, a - quotient(a, b, t) * b)
INTEGER(multiply_high, high_product(a, b, t))
LANEWISE(multiply_wide, uint64_t, WIDENED, AS_IS, (a) * (b) & (mask << t.bits | mask))

/* The addend is already twice as wide as the factors. */
static void multiply_add_wide(warp *w, const instruction *in, uint32_t lanes)
{
    const type t = in->type;
    EACH_LANE (lane, lanes)
        OPERAND(0)
    [lane] = (widen(OPERAND(1)[lane], t) * widen(OPERAND(2)[lane], t) + OPERAND(3)[lane]) &
             (type_mask(t) << t.bits | type_mask(t));
}

FLOATS(add, a + b, a + b)
FLOATS(subtract, a - b, a - b)
FLOATS(multiply, (a) * (b), (a) * (b))
FLOATS(divide, a / b, a / b)
FLOATS(fused, fmaf(a, b, c), fma(a, b, c))
FLOATS(negate, -a, -a)
FLOATS(absolute, fabsf(a), fabs(a))
FLOATS(copy_sign, copysignf(b, a), copysign(b, a))
FLOATS(minimum, LEAST(a, b), LEAST(a, b))
FLOATS(maximum, GREATEST(a, b), GREATEST(a, b))
FLOATS(root, sqrtf(a), sqrt(a))
FLOATS(reciprocal, 1 / a, 1 / a)
/* PTX allows 2 ulps, 1 ulp and 1 ulp. */
LANEWISE(rough_quotient, float, to_f32, from_f32, blurred(a / b, 2))
LANEWISE(rough_root, float, to_f32, from_f32, blurred(sqrtf(a), 1))
LANEWISE(rough_reciprocal, float, to_f32, from_f32, blurred(1 / a, 1))
LANEWISE(clamp_to_unit, float, to_f32, from_f32, a > 0 ? (a < 1 ? a : 1) : 0)

/* A comparison's mode has a bit for each of less, equal, greater and unordered. */
#define COMPARISONS "never lt eq le gt ne ge num nan ltu equ leu gtu neu geu"
#define COMPARED(less, equal, greater) \
    (uint64_t)(mode >> ((less) ? 0 : (equal) ? 1 : (greater) ? 2 : 3) & 1)
LANEWISE(compare, uint64_t, WIDENED, AS_IS, COMPARED(is_less(a, b, t), a == b, true))
LANEWISE(compare_f32, float, to_f32, AS_IS, COMPARED(b > a, a == b, a > b))
LANEWISE(compare_f64, double, to_f64, AS_IS, COMPARED(b > a, a == b, a > b))

static uint64_t saturated(double value, type t)
{
    double top = ldexp(1, t.bits - (t.kind == 's'));
    if (value >= top)
        return type_mask(t) >> (t.kind == 's');
    return t.kind == 's' ? (uint64_t)(int64_t)fmax(value, -top) : (uint64_t)fmax(value, 0);
}

/* Modes: to nearest, then to a whole number towards zero, down, up and nearest. */
static uint64_t converted(uint64_t a, type from, type to, int mode)
{
    if (from.kind != 'f' && to.bits == 32)
        return from_f32(from.kind == 's' ? (float)(int64_t)widen(a, from) : (float)widen(a, from));
    if (from.kind != 'f')
        return from_f64(from.kind == 's' ? (double)(int64_t)widen(a, from)
                                         : (double)widen(a, from));
    static double (*const roundings[])(double) = {NULL, trunc, floor, ceil, nearbyint};
    double value = from.bits == 32 ? to_f32(a) : to_f64(a);
    value = mode > 0 ? roundings[mode](value) : value;
    if (to.kind != 'f' && isnan(value))
        return from.bits == 64 || to.bits == 64 ? 1ULL << (to.bits - 1) : 0;
    if (to.kind != 'f')
        return saturated(value, to);
    return to.bits == 32 ? from_f32((float)value) : from_f64(value);
}

INTEGER(resize, a)
BITS(convert, converted(a, t, in->type, mode))

/* Braces join or split a register. */
static void move(warp *w, const instruction *in, uint32_t lanes)
{
    if (in->vector == 1) {
        copy(w, in, lanes);
        return;
    }
    type part = {'b', (uint8_t)(in->type.bits / in->vector)};
    uint64_t *whole = OPERAND(in->vector_start ? 0 : in->vector);
    EACH_LANE (lane, lanes) {
        uint64_t joined = 0;
        for (int i = 0; i < in->vector; i++) {
            uint64_t *piece = &OPERAND(in->vector_start + i)[lane];
            joined |= widen(*piece, part) << i * part.bits;
            if (!in->vector_start)
                *piece = widen(whole[lane] >> i * part.bits, part);
        }
        if (in->vector_start)
            whole[lane] = joined;
    }
}

#define WHOLE "b8 b16 b32 b64 u8 u16 u32 u64 s8 s16 s32 s64"
#define ANY WHOLE " f32 f64 pred"
#define FLOAT_OPCODES(words, name, roundings)            \
    {words, "f32", name##_f32, .ignored = (roundings)},  \
    {                                                    \
        words, "f64", name##_f64, .ignored = (roundings) \
    }

const opcode arithmetic_opcodes[] = {{"mov", ANY, .run = move},
                                     {"selp", ANY, .run = choose},
                                     {"add", WHOLE, .run = add},
                                     {"sub", WHOLE, .run = subtract},
                                     {"neg", WHOLE, .run = negate},
                                     {"abs", WHOLE, .run = absolute},
                                     {"mul", WHOLE, multiply, .modes = "lo"},
                                     {"mul", WHOLE, multiply_high, .modes = "hi"},
                                     {"mul", WHOLE, multiply_wide, .modes = "wide"},
                                     {"mad", WHOLE, multiply_add, .modes = "lo"},
                                     {"mad", WHOLE, multiply_add_wide, .modes = "wide"},
                                     {"div", "f32", rough_quotient, .modes = "approx"},
                                     {"sqrt", "f32", rough_root, .modes = "approx"},
                                     {"rcp", "f32", rough_reciprocal, .modes = "approx"},
                                     {"cvt", "f32", clamp_to_unit, .modes = "sat"},
                                     {"div", WHOLE, .run = divide},
                                     {"rem", WHOLE, .run = modulo},
                                     {"min", WHOLE, .run = minimum},
                                     {"max", WHOLE, .run = maximum},
                                     {"and", ANY, .run = bits_and},
                                     {"or", ANY, .run = bits_or},
                                     {"xor", ANY, .run = bits_xor},
                                     {"not", ANY, .run = bits_not},
                                     {"shl", WHOLE, .run = shift_left},
                                     {"shr", WHOLE, .run = shift_right},
                                     {"shf", "b32", funnel, "l r", .ignored = "wrap"},
                                     {"bfi", WHOLE, .run = insert_field},
                                     {"bfe", "u32 u64", .run = extract_field},
                                     {"bmsk", "b32", make_field, .modes = "clamp"},
                                     {"brev", WHOLE, .run = reverse},
                                     {"prmt", "b32", .run = permute},
                                     {"popc", WHOLE, .run = count_ones},
                                     {"clz", WHOLE, .run = count_leading_zeros},
                                     {"bfind", "u32 u64", find_shift, .modes = "shiftamt"},
                                     FLOAT_OPCODES("add", add, "rn"),
                                     FLOAT_OPCODES("sub", subtract, "rn"),
                                     FLOAT_OPCODES("mul", multiply, "rn"),
                                     FLOAT_OPCODES("div", divide, "rn"),
                                     FLOAT_OPCODES("fma", fused, "rn"),
                                     FLOAT_OPCODES("neg", negate, ""),
                                     FLOAT_OPCODES("abs", absolute, ""),
                                     FLOAT_OPCODES("copysign", copy_sign, ""),
                                     FLOAT_OPCODES("min", minimum, ""),
                                     FLOAT_OPCODES("max", maximum, ""),
                                     FLOAT_OPCODES("sqrt", root, "rn"),
                                     FLOAT_OPCODES("rcp", reciprocal, "rn"),
                                     {"setp", WHOLE, compare, .modes = COMPARISONS},
                                     {"setp", "f32", compare_f32, .modes = COMPARISONS},
                                     {"setp", "f64", compare_f64, .modes = COMPARISONS},
                                     {"cvt", WHOLE, .run = resize},
                                     {"cvt", "f32 f64", .run = convert},
                                     {"cvt", ANY, convert, .modes = "rn rzi rmi rpi rni"},
                                     {0}};
