\ Written by hedgerow
Maximize
 objective: + 3 x_0 + 0 x_1 + 0 whole + [ - 2 x_1^2 ] / 2 + 5
Subject To
 cap: + 1 x_0 + 2 whole <= 4
 link: + 1 x_0 - 1 x_1 = 1
Bounds
 -1 <= x_0 <= 4
 -1 <= x_1 <= 4
 whole free
Generals
 whole
End
