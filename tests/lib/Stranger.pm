# What the tests share that build and use the product as a stranger would, away
# from the build under test.
package Stranger;

use strict;
use warnings;
use Exporter qw(import);
use Harness;
use Test::More;

our @EXPORT = qw(forget_settings readme_example pkg_config votes_42);

# The make that runs the tests hands its settings down; a stranger has none.
sub forget_settings {
    delete @ENV{
        qw(B BASE OPTIONS SANITIZE CHANGES WERROR ZMQ CSV CC LD AR OBJCOPY CFLAGS CPPFLAGS LDFLAGS
          PREFIX DESTDIR BINDIR LIBDIR INCLUDEDIR MANDIR DOCDIR LD_LIBRARY_PATH),
        grep {/^GIT_/} keys %ENV
    };
}

# The program in the README of a directory.
sub readme_example { (slurp("$_[0]/README.md") =~ /^```c\n(.*?)^```/ms)[0] }

# pkg_config(PREFIX, ARGUMENT...) gives the words that pkg-config prints.
sub pkg_config {
    local $ENV{PKG_CONFIG_PATH} = shift() . '/lib/pkgconfig';
    return split ' ', run('pkg-config', @_)->{out};
}

# votes_42(RUN, NAME) tests a run of the README's program on three nodes.
sub votes_42 {
    my ($run, $name) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is("$run->{status}: @{[ $run->{out} =~ /the vote is (\S+)$/mg ]}", '0: 42 42 42', $name)
      || diag($run->{err});
}

1;
