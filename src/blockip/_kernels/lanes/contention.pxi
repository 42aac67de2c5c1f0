# Whether threads pay at present. On a busy machine a team waits a whole time slice for a member
# that has no core, at every sweep. Then one thread does all the members' shares for a while, which
# gives the same bits. Concurrent solves share the record; a lost update only delays the decision.

cdef extern from *:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #define seconds omp_get_wtime
    #else
    #define seconds() 0.0
    #endif
    """
    double seconds() noexcept nogil

# Seconds that teams have saved count up to MOST_CREDIT. Once they have lost MOST_DEBT, threads
# rest for REST times the loss, and at most LONGEST_REST seconds.
cdef double MOST_CREDIT = 0.02, MOST_DEBT = 0.01, REST = 20, LONGEST_REST = 1
cdef double saved = 0, rest_until = 0


cdef inline bint threads_pay() noexcept nogil:
    return seconds() >= rest_until


cdef inline void account(double started, double worked) noexcept nogil:
    """Record a team's run, in which its members worked for so many seconds in all."""
    global saved, rest_until
    cdef double now = seconds()
    saved = min(saved + worked - (now - started), MOST_CREDIT)
    if saved < -MOST_DEBT:
        rest_until = now + min(-REST * saved, LONGEST_REST)
        saved = 0
