# The chart as a page, in Chromium.  The browser is driven through a pair of
# pipes, by its DevTools protocol, and gets real keys and a real pointer.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Fcntl qw(F_DUPFD);
use File::Spec;
use File::Temp qw(tempdir);
use Harness;
use JSON::PP;
use MIME::Base64 qw(decode_base64);
use POSIX qw(dup2 _exit);
use Test::More;

my ($chromium) = grep { -x } map { ("$_/chromium", "$_/chromium-browser") } File::Spec->path;
plan skip_all => 'there is no Chromium on PATH; install the package chromium' if !$chromium;

my $dir = tempdir(CLEANUP => 1);
my ($browser, $orders, $answers, $session, $serial, @news);

# The browser reads descriptor 3 and writes descriptor 4.
sub start_browser {
    pipe my $its_orders, $orders      or die "pipe: $!";
    pipe $answers,       my $its_answers or die "pipe: $!";
    $browser = fork // die "fork: $!";
    if (!$browser) {
        setpgrp;
        open STDOUT, '>',  "$dir/log" or _exit(127);
        open STDERR, '>&', \*STDOUT   or _exit(127);
        my @ends = map { fcntl $_, F_DUPFD, 10 } $its_orders, $its_answers;
        dup2($ends[$_], 3 + $_) for 0, 1;
        local @ENV{qw(XDG_CONFIG_HOME XDG_CACHE_HOME)} = ($dir) x 2;
        exec $chromium, qw(--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
          --disable-component-update --disable-sync --remote-debugging-pipe), "--user-data-dir=$dir/profile",
          $> == 0 ? '--no-sandbox' : (), 'about:blank' or _exit(127);
    }
    $orders->autoflush(1);
    my $target = ask('Target.createTarget', url => 'about:blank')->{targetId};
    $session = ask('Target.attachToTarget', targetId => $target, flatten => \1)->{sessionId};
    ask("$_.enable") for qw(Page Runtime Network);
    ask('Emulation.setDeviceMetricsOverride', width => 1000, height => 640, deviceScaleFactor => 1, mobile => \0);
}

END {
    local $?;
    if ($browser) { kill KILL => -$browser; waitpid $browser, 0 }
}

sub hear {
    local $/ = "\0";
    local $SIG{ALRM} = sub { die "Chromium does not answer:\n" . slurp("$dir/log") };
    alarm 60;
    my $text = <$answers> // die "Chromium has ended:\n" . slurp("$dir/log");
    alarm 0;
    chomp $text;
    my $message = decode_json($text);
    push @news, $message if $message->{method};
    return $message;
}

sub ask {
    my ($method, %params) = @_;
    my $id = ++$serial;
    print {$orders} encode_json({ id => $id, method => $method, params => \%params, $session ? (sessionId => $session) : () }), "\0";
    my $answer;
    do { $answer = hear() } until ($answer->{id} // 0) == $id;
    return $answer->{result} // die "$method: $answer->{error}{message}";
}

sub heard { my ($method) = @_; return grep { $_->{method} eq $method } @news }

sub value {
    my $result = ask('Runtime.evaluate', expression => $_[0], returnByValue => \1);
    die "$_[0]: $result->{result}{description}" if $result->{exceptionDetails};
    return $result->{result}{value};
}

sub open_page {
    my ($name, @words) = @_;
    succeeded(epxrun('--chart', "$dir/$name.html", @words), "$name: the run");
    @news = ();
    ask('Page.navigate', url => "file://$dir/$name.html");
    hear() until heard('Page.loadEventFired');
}

sub press {
    for my $key (@_) { ask('Input.dispatchKeyEvent', type => $_, key => $key) for qw(keyDown keyUp) }
}

sub mouse {
    my ($type, $at, @more) = @_;
    ask('Input.dispatchMouseEvent', type => $type, x => $at->[0], y => $at->[1], @more);
}

sub click { my $at = centre(@_); mouse($_, $at, button => 'left', clickCount => 1) for qw(mousePressed mouseReleased) }

sub centre {
    my ($selector, $k) = (@_, 0);
    return value(qq{(b => [b.x + b.width / 2, b.y + b.height / 2])
        (document.querySelectorAll("$selector")[$k].getBoundingClientRect())});
}

sub shown { value("(e => e.checkVisibility() ? e.textContent : null)(document.querySelector('$_[0]'))") }
sub width { value('document.querySelector("svg").getBoundingClientRect().width') }
sub faint { value('[...document.querySelectorAll("svg g")].filter(g => getComputedStyle(g).opacity < 0.2).length') }

sub is_quiet {
    is(scalar heard('Runtime.exceptionThrown'), 0, 'the script has no errors');
    is(scalar heard('Network.requestWillBeSent'), 1, 'nothing but the page is fetched');
}

# SCREENSHOTS=DIRECTORY keeps pictures of the pages, for a person to look at.
sub screenshot {
    return if !$ENV{SCREENSHOTS};
    spew("$ENV{SCREENSHOTS}/$_[0].png", decode_base64(ask('Page.captureScreenshot')->{data}));
}

start_browser();
my $gossip = program('gossip');
open_page('traitor', qw(-n 3 --seed 1 --link-cost 1ms), $gossip,
    'to=1', 'holds=attack at dawn, by the east gate', qw(wait=5000 to=2 lie=retreat wait=5000 to=1));

subtest 'stepping' => sub {
    is_deeply([ shown('#now'), faint() ], [ '9 events', 0 ], 'at first the whole run is shown');
    press('ArrowRight');
    is(shown('#now'), '1 of 9. 0.000000 s, node 0 sends a message to node 1: attack at dawn, by the east gate', 'one step');
    my $future = faint();
    press(qw(ArrowRight ArrowRight));
    is(shown('#now'), '3 of 9. 0.005000 s, node 0 sends a lie to node 2: retreat', 'two more');
    ok(faint() > 0 && faint() < $future, 'the future is faint, and shrinks');
    screenshot('stepping');
    press('ArrowLeft');
    like(shown('#now'), qr/^2 of 9\. 0\.001000 s, node 1 takes a message from node 0/, 'one back');
    press(qw(Home ArrowLeft));
    like(shown('#now'), qr/^1 of/, 'there is nothing before the first');
    press(qw(End ArrowRight));
    like(shown('#now'), qr/^9 of 9/, 'nor after the last');
    click("button[value=ArrowLeft]");
    like(shown('#now'), qr/^8 of 9/, 'a button does as its key');
    press('Escape');
    is_deeply([ shown('#now'), faint() ], [ '9 events', 0 ], 'Escape shows it all again');
};

subtest 'zooming' => sub {
    my $before = width();
    press('+');
    cmp_ok(width(), '>', 1.2 * $before, 'in');
    press(qw(- -));
    cmp_ok(width(), '<', 0.9 * $before, 'out');
    press(('+') x 9, 'Home', 'End');
    my ($x, $y) = @{ centre('#ring') };
    ok(width() > 4000 && $x > 0 && $x < 1000 && $y > 0 && $y < 640, 'the present event is brought into view');
    press(qw(Escape 0));
    ok(width() > 900 && width() <= 1000, 'the picture fits the window');
};

subtest 'pointing' => sub {
    my @held = (qr/node 1 takes a message from node 0: attack at dawn, by the east gate$/,
        qr/node 2 takes a lie from node 0: retreat$/, qr/node 1 takes a message from node 0: 4 bytes$/);
    for my $key ('-', '0') {
        press($key);
        for my $k (2, 0, 1) {
            mouse('mouseMoved', centre('g[opacity] > path:first-child', $k));
            like(shown('#tip'), $held[$k], "arrow $k tells what it held");
        }
    }
    screenshot('pointing');
    mouse('mouseMoved', [ 900, 300 ]);
    is(shown('#tip'), undef, 'empty space tells nothing');
    is_quiet();
};

subtest 'text from the program' => sub {
    my @texts = ('</li></ol><script>window.broken = 1</script>', '<img src=x onerror="window.broken = 1">',
        q{'"><!-- &lt; ${window.broken = 1} `}, "</text></svg><b>\x{3c0}");
    my $name = "$dir/<i onclick='x'>";
    symlink File::Spec->rel2abs($gossip), $name or die "symlink: $!";
    utf8::encode($_) for my @encoded = @texts;
    open_page('hostile', qw(-n 2 --seed 1), $name, map { ('to=1', "lie=$_", 'wait=1000', "<u>=$_") } @encoded);
    for my $k (0 .. $#texts) {
        for my $event (qw(sending taking note)) {
            press('ArrowRight');
            like(shown('#now'), qr/: \Q$texts[$k]\E\z/, "text $k reads as it was written, in its $event");
        }
    }
    press(qw(Escape 0));
    mouse('mouseMoved', centre('g[opacity] > path:first-child', 1));
    like(shown('#tip'), qr/: \Q$texts[1]\E\z/, 'and under the pointer');
    is(value('document.title'), "<i onclick='x'> on 2 nodes, seed 1", "so does the program's name");
    is(value('document.querySelectorAll("script, img, b, i, u").length'), 1, 'none of it becomes an element');
    is(value('window.broken'), undef, 'or is run');
    is_quiet();
};

subtest 'an empty window' => sub {
    open_page('empty', qw(-n 2 --seed 1 --window 1s..2s), $gossip, 'to=1');
    press(qw(ArrowRight End ArrowLeft + 0));
    is(shown('#now'), '0 events', 'has nothing to step through');
    is_quiet();
};

done_testing;
