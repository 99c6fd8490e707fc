% The scores of two voters in two runs of lab 8.  For each round the data are
% voter 1's score, 1 if it is excluded, and the same for voter 2.
input style
verbatimtex \input labels etex

beginfig(1);
  rounds := 170;  width := 340;  height := 66;
  def datum = scantokens readfrom "lab-alpha.dat" enddef;
  def shade(expr k) = if k = 1: blue else: rust fi enddef;
  def weight(expr k) = if k = 1: thin else: thick fi enddef;

  % A run whose axis is at height y, and goes up to the score most.
  def panel(expr y, title, threshold, most, threshold_name, most_name) =
    def at(expr t, alpha) = (t/rounds*width, y + alpha/most*height) enddef;
    label.urt(title, at(0, most) + (-3, 2));
    draw at(0, most) -- at(0, 0) -- at(rounds, 0);
    draw at(0, threshold) -- at(rounds, threshold) dashes withcolor grey;
    label.rt(btex \note threshold etex, at(rounds, threshold));
    label.lft(btex 0 etex, at(0, 0));  label.lft(threshold_name, at(0, threshold));
    label.lft(most_name, at(0, most));
    label.rt(btex \note voter 1 out etex, (width, y - 7));
    label.rt(btex \note voter 2 out etex, (width, y - 16));
    for k = 1, 2:
      fill rectangle((width/2, y + 2 - 9k), width, 5) withcolor palegrey;
      score[k] := 0;
    endfor
    for t = 1 upto rounds:
      for k = 1, 2:
        before := score[k];  score[k] := datum;
        draw at(t - 1, before) -- at(t, score[k]) withpen weight(k) withcolor shade(k);
        if datum = 1:
          fill rectangle(((t - .5)/rounds*width, y + 2 - 9k), width/rounds + .2, 5) withcolor shade(k);
        fi
      endfor
    endfor
  enddef;

  panel(112, btex $\alpha$ with $K=0.9$ etex, 3, 4, btex 3 etex, btex 4 etex);
  panel(0, btex $\alpha$ with $K=1$ etex, 6, 12, btex 6 etex, btex 12 etex);

  def tick(expr t, name) =
    draw (t/rounds*width, -20) -- (t/rounds*width, -23);  label.bot(name, (t/rounds*width, -22))
  enddef;
  tick(0, btex 0 etex);  tick(50, btex 50 etex);  tick(100, btex 100 etex);  tick(150, btex 150 etex);
  label.rt(btex round etex, (width, -29));
  for k = 1, 2: draw (60 + 90k, 188) -- (76 + 90k, 188) withpen weight(k) withcolor shade(k); endfor
  label.rt(btex \note voter 1, passing etex, (166, 188));
  label.rt(btex \note voter 2, lasting etex, (256, 188));
endfig;
end
