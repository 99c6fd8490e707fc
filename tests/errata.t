# Each change file in errata/ puts a defect of the original back, and the test
# that errata/errata.tsv names must catch it.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib", "$FindBin::Bin/errata";
use Errata;
use Harness;
use Test::More;

my @errata = errata();
is_deeply([ sort map { $_->{file} } @errata ], [ sort glob 'tests/errata/*.ch' ],
    'the table has every change file');
is_deeply(
    [ slurp('tex/errata.tex') =~ /^\\\.\{([a-z-]+)\} & \\S(\d+) &/mg ],
    [ map { @$_{qw(name section)} } @errata ],
    'the manual has the same names and sections'
);

sub is_in_suite {
    my ($erratum) = @_;
    my ($test, $options, $case) = @$erratum{qw(test options case)};
    return vote_case($erratum) if $test eq 'votes.tsv';
    return slurp("tests/$test") =~
      ($test eq 'sweeps.t' ? qr/'\Q$options\E', +'\Q$case\E'/ : qr/(?<![\w-])\Q$case\E(?![\w-])/);
}

for my $erratum (@errata) {
    subtest $erratum->{name} => sub {
        my ($test, $symptom) = @$erratum{qw(test symptom)};
        ok(is_in_suite($erratum), "its case is in $test");
        my $mended = trial($erratum, program($erratum->{program}));
        ok($mended->{passed}, 'the true farm passes') or diag explain $mended;

        my ($made, $path) = build_defective($erratum);
        succeeded($made, 'the change file applies and builds') or return diag $made->{out};
        my $defective = trial($erratum, $path);
        ok(!$defective->{passed}, 'the defective farm fails');
        like(join("\n", @{ $defective->{gives} }),
            $test eq 'votes.tsv' ? qr/\A\Q$symptom\E\z/ : qr/\Q$symptom/, "with: $symptom");
    };
}

# The script is run without its goal, which could remake the build under test.
sub show { run($^X, 'tests/errata/show.pl', @_) }

subtest 'what `make erratum` shows' => sub {
    my $run = show('needs-all');
    succeeded($run, 'an erratum is shown');
    my ($complaint, $replay) = $run->{out} =~ /mended: +every promise.*defective: (\N+).*replay: +(\N+)/s;
    ok($replay, 'with what both farms give') or return diag $run->{out};
    like(run('sh', '-c', $replay)->{err}, qr/\Q$complaint/, 'and a command that replays it');

    my @names = map { $_->{name} } @errata;
    my ($none, $wrong) = (make('B=' . build(), 'erratum', 'NAME='), show('needs'));
    succeeded($none, 'no name is no mistake');
    is($wrong->{status}, 2, 'a wrong name is one');
    is_deeply([/^  (\S+) +\d/mg], \@names, 'the names are listed') for $none->{out}, $wrong->{err};
};

done_testing;
