# vfvote with a file for each sensor.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use List::Util qw(min);
use POSIX qw(strftime);
use Tables;
use Test::More;

$ENV{TZ} = 'UTC0';

# joined([TEXT...], OPTION...) votes on files called a, b, c and so on.
sub joined {
    my ($texts, @options) = @_;
    return run($vfvote, @options, map { spew("$work/" . chr(97 + $_), $texts->[$_]) } keys @$texts);
}

sub joins {
    my ($name, $texts, $rows, @options) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $run = joined($texts, @options);
    is("$run->{out}status $run->{status}", lines("time,$HEAD", @$rows) . 'status 0', $name) or diag($run->{err});
    return $run->{err};
}

sub sensor { lines('time,Temp', @_) }

# The times cross noon, midnight, a leap day and the end of a month.
subtest 'spellings of a time' => sub {
    my @times = map { 1709121600 + 21600 * $_ + 9 } 0 .. 9;
    my $spelt = sub { my ($form, $shift) = @_; sensor(map { '"' . strftime($form, gmtime($_ + ($shift // 0))) . '",' . $_ % 7 } @times) };
    my $plain = $spelt->('%Y-%m-%dT%H:%M:%SZ');
    for (
        ['%Y-%m-%d %H:%M:%S'], ['%Y/%m/%d %H:%M:%S.000'], ['%d.%m.%Y %H:%M:%S'], ['%d/%m/%Y %H:%M:%S'], ['%m/%d/%y %I:%M:%S %p'],
        ['%d-%b-%Y %H:%M:%S'], ['%B %e, %Y %l:%M:%S%P'], ['%a %b %e %H:%M:%S UTC %Y'], ['%H:%M:%S %d-%m-%Y'], ['%Y%m%dT%H%M%SZ'], ['%Y%m%d%H%M%S'],
        ['%s'], ['%s000'], ['%s000000000'], [ '%Y-%m-%dT%H:%M:%S+05:30', 19800 ], [ '%d/%b/%Y:%H:%M:%S -0600', -21600 ],
      )
    {
        joins($$_[0], [ $plain, $spelt->(@$_) ], [ map { strftime('%F %TZ,', gmtime $_) . $_ % 7 . ',,,' } @times ]);
    }
    local $ENV{TZ} = 'CET-1';
    like(joins('a time with no zone is local', [ sensor('2024-03-01T10:00Z,5'), sensor('2024-03-01 11:00,5') ], ['2024-03-01 10:00:00Z,5,,,']),
        qr/taken as CET; TZ/, 'as the summary says');
    joins('clocks pass midnight', [ (sensor('23:59:59.5,1', '00:00:01,2')) x 2 ], [ '23:59:59.5,1,,,', '00:00:01,2,,,' ]);
    joins('counts', [ sensor('0.5,1', '10,2'), sensor('0.6,1', '9.9,2') ], [ '0.5,1,,,', '9.9,2,,,' ], qw(--within 100ms));
};

subtest 'each file has its own layout' => sub {
    my @files = (
        lines('when,rh,Temp', '2024-03-01 10:00:00,50,20.5', '2024-03-01 10:01:00,51,20.7'),
        "Halle 2\r\nDatum;Zeit;TEMP\r\n01.03.2024;10:00:04;20,5\r\n01.03.2024;10:01:04;35,0\r\n",
        lines("Date Time\tTemp, C (S/N 7)", "1 Mar 2024 09:59:58\t20.5", "1 Mar 2024 10:01:01\t20.7"),
    );
    my @votes = ('2024-03-01 09:59:58,20.5,,,', '2024-03-01 10:01:00,20.7,b,,');
    like(joins('one name', \@files, \@votes, qw(--columns Temp --within 10s)), qr/not used: column 2 \(rh\)/, 'unused columns are named');
    joins('a column for each', \@files, \@votes, '--columns', '3,temp,Temp, C (S/N 7)', qw(--within 0.5min));
    joins('a key for each', \@files, \@votes, qw(--columns Temp --within 10 --key when --key), 'Datum,Zeit', qw(--key 1));
    like(joined(\@files, qw(--columns Temp))->{err}, qr/try --within/, 'with no --within, a hint');
    refused('too few columns', joined(\@files, '--columns', '3,3'), qr/one for each/);
    refused('no column',       joined(\@files), qr{/a: which column}, qr/--columns/);
    refused('a name that one lacks', joined(\@files, qw(--columns rh)), qr{/b has no column called 'rh'});
    my @counted = (lines('#,Time,Temp', '1,10:00,5')) x 2;
    refused('a counter first', joined(\@counted, qw(--columns Temp)), qr/line 1/, qr/--key/);
    joins('which --key passes over', \@counted, ['10:00:00,5,,,'], qw(--columns Temp --key Time));
    joins('text', [ map { sensor("1,$_", '2,shut') } qw(open open shut) ], [ '1,open,c,,', '2,shut,,,' ], qw(--values text --columns 2));
};

# Each sensor gives the number of the minute, at a time of its own near that minute.
subtest 'jitter and dropouts' => sub {
    srand 2;
    my (@logs, @expected);
    for my $minute (1 .. 500) {
        my %time = map { $_ => 60 * $minute + int rand 9 } grep { rand > 0.2 } 0 .. 2;
        push @{ $logs[$_] }, "$time{$_},$minute" for keys %time;
        push @expected, min(values %time) . ',' . (keys %time > 1 ? $minute : '') . ',,,' . join ' + ', map { chr 97 + $_ } grep { !$time{$_} } 0 .. 2
          if %time;
    }
    joins("--within $_", [ map { sensor(@$_) } @logs ], \@expected, '--within', $_) for qw(10s 45s);
    joins('a window as wide as the period leaves nobody a row ahead',
        [ (sensor(map {"${_}0,$_"} 1 .. 4)) x 2, sensor('9.9,1', '29.9,3', '39.9,4') ], [ '9.9,1,,,', '20,2,c,,', '29.9,3,,,', '39.9,4,,,' ], qw(--within 10));
    like(joins('a slow sensor lends its nearest row', [ (sensor(map {"$_,5"} 0 .. 4)) x 2, sensor('0,5') ],
            [ '0,5,,,', '1,5,,,', '2,5,,,', '3,5,,,c', '4,5,,,c' ], qw(--within 2)), qr/in 2 rows its reading is borrowed/, 'and that is said');
    joins('a file with no rows', [ (sensor('1,5')) x 2, sensor() ], ['1,5,,,c']);
};

subtest 'times that are in doubt' => sub {
    my $good  = sensor('2024-03-01 10:00,5');
    my $vague = sensor('01/03/2024 10:00,5');
    refused('day or month', joined([ $good, $vague ]), qr{/b, line 2:.*'01/03/2024 10:00'}, qr/--dates/);
    like(joins('--dates', [ $good, $vague ], ['2024-03-01 10:00:00,5,,,'], qw(--dates dmy)), qr{dates are day/month/year}, 'is repeated');
    like(joined([ $good, $vague . "02/03/2024 10:00,5\n" x 1000 . "13/03/2024 10:00,5\n" ])->{out}, qr/^2024-03-01 10:00:00,5,,,$/m,
        'a row far down settles it');
    refused('backward', joined([ $good, sensor('2024-03-01 10:00,5', '2024-03-01 09:00,5') ]), qr{/b, line 3:.*backward});
    refused('clocks and dates', joined([ $good, sensor('10:00,5') ]), qr{/b, line 2:.*cannot be compared});
    refused('no time', joined([ $good, sensor('noon,5') ]), qr{/b, line 2:.*--key});
    my @damaged = ($good, sensor('2024-03-01 10:00,5', '2024-02-30 10:00,5', '2024-0#-01 10:00,5'));
    like(joins('damaged times', \@damaged, ['2024-03-01 10:00:00,5,,,']), qr/no time: 2 \(lines 3, 4\)/, 'are counted');
    refused('or refused', joined(\@damaged, '--strict'), qr/line 3/);
};

subtest 'memory is constant' => sub {
    plan skip_all => 'sanitizers have their own costs' if slurp(build() . '/flags') =~ /-fsanitize=/;
    my @peaks = map {
        my $log = sensor(map {"$_,5"} 1 .. $_);
        my $run = start('sh', '-c', 'exec "$@" >/dev/null', 'sh', $vfvote, (spew("$work/a", $log)) x 2, '-')->feed($log);
        my ($peak) = slurp("/proc/$run->{pid}/status") =~ /^VmHWM:\s*(\d+)/m;
        like($run->finish->{err}, qr/^$_ votes in $_ rows/m, "$_ rows");
        $peak;
    } 40_000, 400_000;
    cmp_ok($peaks[1], '<', $peaks[0] + 512, 'ten times the rows take no more');
};

done_testing;
