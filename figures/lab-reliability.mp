% The reliability of 1, 3 and 5 voters: the formulas, and what lab 2 measured.
% The data are N, R, the fraction right and its interval, one number to a line.
input style
verbatimtex \input labels etex

beginfig(1);
  def at(expr r, p) = (300r, 170p) enddef;
  def datum = scantokens readfrom "lab-reliability.dat" enddef;
  vardef formula(expr n, r) =
    if n = 1: r elseif n = 3: r*r*(3 - 2r) else: r*r*r*(10 - 15r + 6r*r) fi
  enddef;
  def shade(expr n) = if n = 1: grey elseif n = 3: blue else: rust fi enddef;
  def stroke(expr p, n) =
    draw p if n = 1: dashes elseif n = 5: dashed dashpattern(on 7 off 2) fi withcolor shade(n)
  enddef;
  def mark(expr c, n) =
    fill if n = 1: rectangle((0, 0), 3, 3) elseif n = 3: disc((0, 0), 3.6)
      else: rectangle((0, 0), 3.2, 3.2) rotated 45 fi shifted c withcolor shade(n)
  enddef;

  fill at(0, 0) -- at(.5, 0) -- at(.5, 1) -- at(0, 1) -- cycle withcolor palegrey;
  label(btex \note redundancy hurts etex, at(.25, .93));
  label(btex \note redundancy helps etex, at(.75, .07));
  draw at(0, 1) -- at(0, 0) -- at(1, 0);
  for k = 0 upto 10:
    draw at(k/10, 0) -- at(k/10, 0) - (0, 2);  draw at(0, k/10) -- at(0, k/10) - (2, 0);
  endfor
  def tick(expr x, name) = label.bot(name, at(x, 0)); label.lft(name, at(0, x)) enddef;
  tick(0, btex 0 etex);  tick(.5, btex 0.5 etex);  tick(1, btex 1 etex);
  label.bot(btex $R$, the reliability of one node etex, at(.5, 0) - (0, 13));
  label.lft(btex reliability of the farm etex rotated 90, at(0, .5) - (18, 0));

  for n = 1, 3, 5:
    stroke(at(0, 0) for k = 1 upto 50: -- at(k/50, formula(n, k/50)) endfor, n);
    y[n] := 170 * (.22 + .04n);
    stroke((228, y[n]) -- (256, y[n]), n);  mark((242, y[n]), n);
  endfor
  label.rt(btex $N=1$ etex, (258, y1));  label.rt(btex $N=3$ etex, (258, y3));
  label.rt(btex $N=5$ etex, (258, y5));

  for k = 1 upto 27:
    n := datum;  r := datum + (n - 3)/200;  measured := datum;  low := datum;  high := datum;
    draw at(r, low) -- at(r, high) withcolor shade(n);
    mark(at(r, measured), n);
  endfor
endfig;
end
