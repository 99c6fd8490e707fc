# `make erratum NAME=...`: puts one defect back, and shows what breaks it.
use strict;
use warnings;
use FindBin;
use lib $FindBin::Bin, "$FindBin::Bin/../lib";
use Errata;
use Harness;

my $MOST_LINES = 5;

sub list {
    my $group = '';
    for (errata()) {
        print "\n", $group = $_->{group}, "\n" if $_->{group} ne $group;
        printf "  %-18s %2d  %s\n", @$_{qw(name section defect)};
    }
}

sub field {
    my ($label, @lines) = @_;
    my $more = @lines - $MOST_LINES;
    splice @lines, $MOST_LINES, $more, "and $more more lines" if $more > 1;
    printf "  %-11s%s\n", "$label:", join "\n" . ' ' x 13, @lines;
}

sub input {
    my ($erratum, $seed) = @_;
    if ($erratum->{test} eq 'votes.tsv') {
        my $case = vote_case($erratum);
        return "$case->{algorithm} of $case->{ballots}, with epsilon $case->{epsilon} (tests/votes.tsv)";
    }
    my $what = $erratum->{test} eq 'sweeps.t' ? 'a sweep' : "the scenario $erratum->{case}";
    return (defined $seed ? "seed $seed of " : '') . "$what (tests/programs/$erratum->{program}.c)";
}

my $name = shift // '';
my ($erratum) = grep { $_->{name} eq $name } errata();
if (!$erratum) {
    select STDERR if $name ne '';
    print "There is no erratum '$name'.  " if $name ne '';
    print "Say `make erratum NAME=...' with one of these names.\n",
      "The number is the section of the manual that tells of the defect.\n";
    list();
    exit($name eq '' ? 0 : 2);
}

my ($made, $path) = build_defective($erratum);
die "$made->{out}$made->{err}$erratum->{file} does not build.\n" if $made->{status};
my $mended    = trial($erratum, program($erratum->{program}));
my $defective = trial($erratum, $path);

print "\nSection $erratum->{section}. $erratum->{defect}\n$erratum->{trigger}\n\n";
field('change',    $erratum->{file});
field('input',     input($erratum, $defective->{seed}));
field('mended',    @{ $mended->{gives} });
field('defective', @{ $defective->{gives} });
field('replay',    join ' ', map { / / ? "'$_'" : $_ } @{ $defective->{replay} });
die "The mended farm should have passed this test.\n" if !$mended->{passed};
die "The defective farm should have failed this test.\n" if $defective->{passed};
