# A factor is a sequence of panels: consecutive nodes whose columns share one pattern.
#
# A panel's rows are its own nodes, then later nodes, then outer nodes. Its values lie by columns.
# Its update -B D B', with B the rows below its own, goes to entry (b, a) at
# target[a] + maps[map[a] + b], for every row a below `updated`.

cdef struct Panel:
    int first, width, height
    int inner  # the rows that are not outer nodes
    int updated
    int rows  # where its rows, targets and maps begin
    int values  # where its values begin while it is factored
    int stored, stored_height  # and what the solves read
    int stack_map  # where the places of its outer rows in a stack begin; -1 if it has no stack
