% What the figures share.  Blue is the farm, sand is the user's code, rust is
% trouble and grey is the machine.  No meaning rests on colour alone.

color blue, rust, grey, paleblue, sand, palegrey;
blue := (.13, .29, .5);       rust := (.64, .27, .13);  grey := .5white;
paleblue := (.8, .86, .93);   sand := (.98, .94, .84);  palegrey := .96white;

pen thin, thick;
thin := pencircle scaled .5;  thick := pencircle scaled 1;
ahlength := 4.5;  ahangle := 35;  labeloffset := 4;
extra_beginfig := extra_beginfig & "pickup thin;";
def dashes = dashed evenly scaled .8 enddef;

% Shapes, by their centre c.
vardef rectangle(expr c, w, h) =
  unitsquare shifted -(.5, .5) xscaled w yscaled h shifted c
enddef;
vardef rounded(expr c, w, h) =
  save r, x, y;  r = 4;  x = w/2 - r;  y = h/2 - r;
  (for k = 0 upto 3:
     quartercircle scaled 2r rotated 90k
       shifted (if (k = 0) or (k = 3): x else: -x fi, if k < 2: y else: -y fi) --
   endfor cycle) shifted c
enddef;
vardef disc(expr c, d) = fullcircle scaled d shifted c enddef;

def shape(expr p, shade, name) =
  fill p withcolor shade;  draw p;  label(name, center p)
enddef;
def node(expr p) = fill p withcolor palegrey;  draw p withcolor grey enddef;
def dot(expr c, shade) = fill disc(c, 4.5) withcolor shade enddef;

% The straight way from the edge of shape p to the edge of shape q.
vardef between(expr p, q) = (center p -- center q) cutbefore p cutafter q enddef;
def link(expr p, q) = drawdblarrow between(p, q) enddef;
def farmlink(expr p, q) = draw between(p, q) withpen thick withcolor blue enddef;

% Three links that leave the voter p for fellows out of the picture.
def fellows(expr p, reach) =
  for a = -24, 0, 24:
    draw (center p -- center p + reach * dir a) cutbefore p withpen thick withcolor blue;
  endfor
enddef;
