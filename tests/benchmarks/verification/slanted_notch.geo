// The beam of PhaseFieldX's example 1718 (Miguel Castillón, commit 8f33745), from its dimensions.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 76.2, 25.4, 12.7};

Point(101) = {50.24, 0, 0};
Point(102) = {43.89, 0, 12.7};
Point(103) = {43.89, 2.54, 12.7};
Point(104) = {50.24, 5.08, 0};
For i In {0:3}
  Line(101 + i) = {101 + i, 101 + (i + 1) % 4};
EndFor
Curve Loop(101) = {101:104};
Plane Surface(101) = {101};
notch[] = Extrude {1, 0, 0} { Surface{101}; };
beam[] = BooleanDifference { Volume{1}; Delete; }{ Volume{notch[1]}; Delete; };

// The strips that the supports and the punch act on.
x[] = {3.62, 64.58, 36.1};
y[] = {0, 0, 25.4};
width[] = {8, 8, 4};
For i In {0:2}
  Rectangle(201 + i) = {x[i], y[i], 0, width[i], 12.7};
  Rotate {{1, 0, 0}, {0, y[i], 0}, Pi / 2} { Surface{201 + i}; }
EndFor
BooleanFragments { Volume{beam[]}; Delete; }{ Surface{201:203}; Delete; }

Physical Volume("beam") = Volume{:};
Physical Surface("clamp") = {201};
Physical Surface("roller") = {202};
Physical Surface("punch") = {203};
