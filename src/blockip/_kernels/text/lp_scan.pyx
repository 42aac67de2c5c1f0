"""Split the text of an LP file into tokens.

The text ends with a newline, at which every loop stops. The caller owns all memory.
"""

from libc.stdint cimport int8_t, int64_t, uint8_t

cpdef enum Token:
    NUMBER
    NAME
    LABEL  # a name and its colon, which is not part of the token's text
    LESS
    GREATER
    EQUAL
    TIMES
    POWER
    SLASH
    OPEN
    CLOSE
    ARROW
    WORD  # a name that holds an operator or starts like a number
    OTHER

cdef enum:
    NEWLINE = 10
    BLANK = 32

cdef struct Scanner:
    const uint8_t* text
    # Up to here a bracket was left open, so none is followed again, which keeps the time linear.
    int64_t flat_until
    bint whole_words


def split(
    const uint8_t[::1] text,
    bint whole_words,
    int64_t[::1] starts,
    int64_t[::1] lengths,
    uint8_t[::1] kinds,
    int8_t[::1] signs,
    uint8_t[::1] opens_line,
):
    """Return the number of tokens; record them if there is room.

    Plus and minus signs are no tokens: their product is the next token's sign, which is 0 where
    there is none. With `whole_words`, only a blank or a colon before one ends a name.
    """
    cdef Scanner scanner = Scanner(&text[0], 0, whole_words)
    cdef int64_t size = text.shape[0], at = 0, count = 0, start, end
    cdef bint record = starts.shape[0] > 0, opens = True
    cdef int8_t sign = 0
    cdef uint8_t letter
    cdef Token kind = OTHER
    with nogil:
        while at < size:
            letter = text[at]
            if letter <= BLANK:
                opens = opens or (letter == NEWLINE and sign == 0)
                at += 1
            elif letter == c'\\':
                while text[at] != NEWLINE:
                    at += 1
            elif letter == c'+' or (letter == c'-' and text[at + 1] != c'>'):
                sign = -1 if (letter == c'-') != (sign < 0) else 1
                at += 1
            else:
                start = at
                end = at = token_end(&scanner, start, opens and sign == 0, &kind)
                if kind == LABEL:
                    at = after_blanks(scanner.text, end) + 1
                if record:
                    starts[count], lengths[count] = start, end - start
                    kinds[count], signs[count], opens_line[count] = kind, sign, opens
                count, sign, opens = count + 1, 0, False
    return count


cdef inline int64_t token_end(
    Scanner* scanner, int64_t start, bint leading, Token* kind
) noexcept nogil:
    cdef const uint8_t* text = scanner.text
    cdef int64_t end = operator_end(text, start, kind), longer
    if end > start:
        return end
    end = number_end(text, start)
    kind[0] = NUMBER if end > start else NAME
    if kind[0] == NAME:
        end = name_end(scanner, start)
    if scanner.whole_words:
        longer = word_end(text, end)
        if longer > end:
            end, kind[0] = longer, WORD
    elif end == start or (kind[0] == NUMBER and text[end] in b",."):
        kind[0] = OTHER
        return word_end(text, start + 1)
    elif leading and text[end] > BLANK:
        # Nothing else has a colon, so a line's first word is a label whatever it holds.
        longer = name_end(scanner, end)
        while text[longer] in b"+-*/^":
            longer = name_end(scanner, longer + 1)
        if text[after_blanks(text, longer)] == c':':
            end = longer
    if text[after_blanks(text, end)] == c':':
        kind[0] = LABEL
    return end


cdef inline int64_t operator_end(const uint8_t* text, int64_t at, Token* kind) noexcept nogil:
    cdef uint8_t letter = text[at], following = text[at + 1]
    if letter in b"<>":
        kind[0] = LESS if letter == c'<' else GREATER
        return at + 1 + (following == c'=')
    if letter == c'=':
        kind[0] = LESS if following == c'<' else GREATER if following == c'>' else EQUAL
        return at + 1 + (following in b"<>=")
    if letter == c'-':
        kind[0] = ARROW
        return at + 2
    if letter in b"*^/":
        kind[0] = TIMES if letter == c'*' else POWER if letter == c'^' else SLASH
    elif letter in b"[]:":
        kind[0] = OPEN if letter == c'[' else CLOSE if letter == c']' else OTHER
    else:
        return at
    return at + 1


cdef inline int64_t number_end(const uint8_t* text, int64_t start) noexcept nogil:
    cdef int64_t at = digits_end(text, start), exponent
    if text[at] == c'.' and (at > start or is_digit(text[at + 1])):
        at = digits_end(text, at + 1)
    if at > start and text[at] in b"eE":
        exponent = at + 1 + (text[at + 1] in b"+-")
        if is_digit(text[exponent]):
            return digits_end(text, exponent)
    return at


cdef inline int64_t name_end(Scanner* scanner, int64_t start) noexcept nogil:
    """An operator ends a name, except between brackets that the name opens and closes."""
    cdef const uint8_t* text = scanner.text
    cdef int64_t at = start, inner, depth
    while not ends_name(text + at):
        if text[at] in b"([{" and at > start and at >= scanner.flat_until:
            inner, depth = at + 1, 1
            while depth and text[inner] > BLANK and text[inner] != c'\\':
                depth += (text[inner] in b"([{") - (text[inner] in b")]}")
                inner += 1
            if depth == 0:
                at = inner
                continue
            scanner.flat_until = inner
        at += 1
    return at


cdef inline bint ends_name(const uint8_t* at) noexcept nogil:
    if at[0] <= BLANK or at[0] in b"+-*^<>=:]\\":
        return True
    # A division and the dashes U+2010 to U+2015 are errors, and must not pass as part of a name.
    if at[0] == c'/':
        return is_digit(at[1])
    return at[0] == 0xE2 and at[1] == 0x80 and 0x90 <= at[2] <= 0x95


cdef inline int64_t word_end(const uint8_t* text, int64_t at) noexcept nogil:
    while text[at] > BLANK and text[at] != c'\\' and (text[at] != c':' or text[at + 1] > BLANK):
        at += 1
    return at


cdef inline int64_t after_blanks(const uint8_t* text, int64_t at) noexcept nogil:
    while text[at] <= BLANK and text[at] != NEWLINE:
        at += 1
    return at


cdef inline int64_t digits_end(const uint8_t* text, int64_t at) noexcept nogil:
    while is_digit(text[at]):
        at += 1
    return at


cdef inline bint is_digit(uint8_t letter) noexcept nogil:
    return c'0' <= letter <= c'9'
