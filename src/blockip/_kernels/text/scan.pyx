"""Split text into fields, look names up and parse numbers.

A field is a start and a length in a text that ends with a newline. The caller owns all memory.
"""

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport INFINITY, NAN, fma, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp

cdef enum:
    NEWLINE = 10
    BLANK = 32
    LONGEST_NUMBER = 400
    # Every integer of this many digits, and every power of ten up to this one, is a double.
    EXACT_DIGITS = 15
    EXACT_POWER = 22
    # Every integer of this many digits is below 2^63.
    LONG_DIGITS = 18

cdef double[EXACT_POWER + 1] POWERS
POWERS[0] = 1.0
for _power in range(EXACT_POWER):
    POWERS[_power + 1] = 10.0 * POWERS[_power]


def split(
    const uint8_t[::1] text, int64_t[::1] first, int64_t[::1] starts, int64_t[::1] lengths
):
    """Return the numbers of lines with data and of fields; record them if there is room."""
    cdef int64_t size = text.shape[0], at = 0, lines = 0, fields = 0, opened, start, line_start
    cdef bint record = first.shape[0] > 0
    with nogil:
        while at < size:
            opened, line_start = fields, at
            while text[at] != NEWLINE:
                if text[at] <= BLANK:
                    at += 1
                    continue
                start = at
                while text[at] > BLANK:
                    at += 1
                if opens_comment(&text[start], at - start, start == line_start, fields == opened):
                    while text[at] != NEWLINE:
                        at += 1
                    break
                if record:
                    starts[fields] = start
                    lengths[fields] = at - start
                fields += 1
            at += 1
            if fields > opened:
                if record:
                    first[lines] = opened
                lines += 1
    return lines, fields


cdef inline bint opens_comment(
    const uint8_t* field, int64_t length, bint at_margin, bint leading
) noexcept nogil:
    # Names may begin with either sign, so away from the margin it must stand alone.
    if field[0] == c'*':
        return at_margin or (leading and length == 1)
    return field[0] == c'$' and length == 1


def match(
    const uint8_t[::1] key_text,
    const int64_t[::1] key_starts,
    const int64_t[::1] key_lengths,
    const uint8_t[::1] text,
    const int64_t[::1] starts,
    const int64_t[::1] lengths,
    const int64_t[::1] fields,
    uint64_t seed,
    int32_t[::1] table,
    int64_t[::1] found,
):
    """Find the first key that equals each field, or -1.

    `table` is zeroed, and its size is a power of two above the number of keys.
    """
    cdef int64_t i, slot, length, key = -1, previous_length = -1
    cdef const uint8_t* name
    cdef const uint8_t* previous = NULL
    cdef uint64_t mask = table.shape[0] - 1
    cdef int64_t keys = key_starts.shape[0]
    with nogil:
        # The keys pass through the same probe as the fields, and claim the empty slots they find.
        for i in range(keys + fields.shape[0]):
            if i < keys:
                name, length = &key_text[key_starts[i]], key_lengths[i]
            else:
                name, length = &text[starts[fields[i - keys]]], lengths[fields[i - keys]]
            if length != previous_length or memcmp(name, previous, length) != 0:
                previous, previous_length = name, length
                slot = hashed(name, length, seed) & mask
                while True:
                    key = table[slot] - 1
                    if key < 0 or (
                        key_lengths[key] == length
                        and memcmp(&key_text[key_starts[key]], name, length) == 0
                    ):
                        break
                    slot = (slot + 1) & mask
                if key < 0 and i < keys:
                    table[slot] = <int32_t>(i + 1)
                    key = i
            if i >= keys:
                found[i - keys] = key


def number_names(
    const uint8_t[::1] text,
    const int64_t[::1] starts,
    const int64_t[::1] lengths,
    uint64_t seed,
    int32_t[::1] table,
    int64_t[::1] firsts,
    int64_t[::1] numbers,
):
    """Number the distinct fields in order of appearance, and return how many there are.

    `firsts` gets the first field of each. `table` is as in `match`.
    """
    cdef int64_t i, slot, first, length, count = 0, known = -1
    cdef const uint8_t* name
    cdef uint64_t mask = table.shape[0] - 1
    with nogil:
        for i in range(starts.shape[0]):
            name, length = &text[starts[i]], lengths[i]
            # Files repeat a name or go on to the next, and either guess spares a cache miss.
            for known in range(max(known, 0), min(known + 2, count)):
                first = firsts[known]
                if lengths[first] == length and memcmp(&text[starts[first]], name, length) == 0:
                    break
            else:
                slot = hashed(name, length, seed) & mask
                while table[slot]:
                    known = table[slot] - 1
                    first = firsts[known]
                    if lengths[first] == length and memcmp(&text[starts[first]], name, length) == 0:
                        break
                    slot = (slot + 1) & mask
                else:
                    known, firsts[count] = count, i
                    count += 1
                    table[slot] = <int32_t>count
            numbers[i] = known
    return count


cdef inline uint64_t hashed(const uint8_t* name, int64_t length, uint64_t state) noexcept nogil:
    cdef int64_t i
    for i in range(length):
        state = (state ^ name[i]) * 0x9E3779B97F4A7C15ULL
    return state >> 32


def strings(const uint8_t[::1] text, const int64_t[::1] starts, const int64_t[::1] lengths):
    """The text of each field."""
    cdef int64_t i
    return [
        PyUnicode_DecodeUTF8(<const char*>&text[starts[i]], lengths[i], NULL)
        for i in range(starts.shape[0])
    ]


def keywords(
    const uint8_t[::1] text,
    const int64_t[::1] starts,
    const int64_t[::1] lengths,
    const int64_t[::1] fields,
    bytes word,
    int64_t code,
    int64_t[::1] found,
):
    """Set `found` to `code` for each field that spells the upper-case `word` in any case."""
    cdef const uint8_t* letters = word
    cdef int64_t i, size = len(word)
    with nogil:
        for i in range(fields.shape[0]):
            if lengths[fields[i]] == size and spells(&text[starts[fields[i]]], letters, size):
                found[i] = code


cdef inline bint spells(const uint8_t* field, const uint8_t* word, int64_t size) noexcept nogil:
    cdef int64_t i
    for i in range(size):
        if (field[i] - 32 if c'a' <= field[i] <= c'z' else field[i]) != word[i]:
            return False
    return True


def numbers(
    const uint8_t[::1] text,
    const int64_t[::1] starts,
    const int64_t[::1] lengths,
    const int64_t[::1] fields,
    double[::1] values,
):
    """Parse each field to the nearest double, or to NaN if it is not a number."""
    cdef int64_t i
    for i in range(fields.shape[0]):
        values[i] = number(&text[starts[fields[i]]], lengths[fields[i]])


cdef inline double scaled(int64_t mantissa, int64_t power) noexcept nogil:
    """The double nearest mantissa * 10^power, or NaN if it lies too near the middle of two."""
    cdef double high = <double>mantissa, ten = POWERS[-power if power < 0 else power]
    cdef double low = <double>(mantissa - <int64_t>high), value, rest, doubt
    # The number is value + rest, to about 1e-31 of it: fma gives the first rounding error exactly.
    if power < 0:
        value = high / ten
        rest = (fma(-value, ten, high) + low) / ten
    else:
        value = fma(high, ten, 0.0)
        rest = fma(high, ten, -value) + low * ten
    doubt = 1e-25 * value
    return value + rest if value + (rest - doubt) == value + (rest + doubt) else NAN


cdef double number(const uint8_t* field, int64_t length) except? -1.0:
    cdef int64_t at = 0, digits = 0, significant = 0, power = 0, exponent = 0, letter = -1
    cdef uint64_t mantissa = 0
    cdef double sign = -1.0 if field[0] == c'-' else 1.0
    cdef double value
    cdef bint fraction = False, shrinks
    cdef char[LONGEST_NUMBER + 1] copy
    if length > LONGEST_NUMBER:
        return NAN
    if field[0] == c'-' or field[0] == c'+':
        at = 1
    if length - at == 3 or length - at == 8:
        if spells(field + at, <const uint8_t*>b"INFINITY", length - at):
            return sign * INFINITY
    while at < length:
        if c'0' <= field[at] <= c'9':
            digits += 1
            significant += significant > 0 or field[at] != c'0'
            mantissa = 10 * mantissa + (field[at] - c'0')
            power -= fraction
        elif field[at] == c'.' and not fraction:
            fraction = True
        else:
            break
        at += 1
    if digits == 0:
        return NAN
    if at < length:
        if field[at] not in b"eEdD":
            return NAN
        letter = at
        at += 1
        shrinks = field[at] == c'-'
        at += shrinks or field[at] == c'+'
        if at >= length:
            return NAN
        while at < length:
            if not c'0' <= field[at] <= c'9':
                return NAN
            exponent = min(10 * exponent + (field[at] - c'0'), 100000)
            at += 1
        power += -exponent if shrinks else exponent
    if significant <= EXACT_DIGITS and -EXACT_POWER <= power <= EXACT_POWER:
        # One operation on two exact doubles rounds correctly.
        if power < 0:
            return sign * (<double>mantissa / POWERS[-power])
        return sign * (<double>mantissa * POWERS[power])
    if significant <= LONG_DIGITS and -EXACT_POWER <= power <= EXACT_POWER:
        value = scaled(<int64_t>mantissa, power)
        if not isnan(value):
            return sign * value
    for at in range(length):
        copy[at] = c'e' if at == letter else <char>field[at]
    copy[length] = 0
    # Unlike strtod, this ignores the locale.
    return PyOS_string_to_double(copy, NULL, NULL)
