NAME          hedgerow
OBJSENSE
    MAX
ROWS
 N  objective
 L  cap
 E  link
COLUMNS
    x_0       objective 3
    x_0       cap       1
    x_0       link      1
    x_1       link      -1
    MARKER    'MARKER'                 'INTORG'
    whole     cap       2
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS       objective -5
    RHS       cap       4
    RHS       link      1
BOUNDS
 LO BND       x_0       -1
 UP BND       x_0       4
 LO BND       x_1       -1
 UP BND       x_1       4
 FR BND       whole
QUADOBJ
    x_1       x_1       -2
ENDATA
