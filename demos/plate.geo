// A plate, in metres, with a notch in its left edge, a hole, and a round inclusion.
width = 0.10; height = 0.08; notch = 0.02; h = 0.004;

Point(1) = {0, 0, 0, h};              Point(2) = {width, 0, 0, h};
Point(3) = {width, height, 0, h};     Point(4) = {0, height, 0, h};
Point(5) = {0, 0.041, 0, h};          Point(6) = {notch, 0.04, 0, h};
Point(7) = {0, 0.039, 0, h};
For i In {1:7}
  Line(i) = {i, i % 7 + 1};
EndFor
Curve Loop(1) = {1:7};

// Centre x, centre y and radius of the hole, then of the inclusion.
discs[] = {0.070, 0.054, 0.009,   0.044, 0.0345, 0.007};
For d In {0:1}
  n = 10 * (d + 1); x = discs[3*d]; y = discs[3*d + 1]; r = discs[3*d + 2];
  Point(n) = {x, y, 0, h};
  For q In {1:4}
    Point(n + q) = {x + r * Cos(q * Pi/2), y + r * Sin(q * Pi/2), 0, 0.75 * h};
  EndFor
  For q In {1:4}
    Circle(n + q) = {n + q, n, n + q % 4 + 1};
  EndFor
  Curve Loop(d + 2) = {n + 1 : n + 4};
EndFor
Plane Surface(1) = {1, 2, 3};
Plane Surface(2) = {3};

// A problem refers to these names.
Physical Curve("Lower grip") = {1};
Physical Curve("Upper grip") = {3};
Physical Curve("hole") = {11:14};
Physical Surface("matrix") = {1};
Physical Surface("inclusion") = {2};
