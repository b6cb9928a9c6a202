package e2e

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/smflow/smflow/internal/dev/testenv"
)

func openTerminal(t *testing.T, size unix.Winsize) (screen, terminal *os.File) {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		testenv.Missing(t, "no pseudo-terminals: "+err.Error())
	}
	t.Cleanup(func() { _ = screen.Close() })
	fd := int(screen.Fd())
	require.NoError(t, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	require.NoError(t, unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &size))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	require.NoError(t, err)
	terminal, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	require.NoError(t, err)
	return screen, terminal
}

func TestATerminalGetsALiveTableThatFitsIt(t *testing.T) {
	enter(t)
	size := unix.Winsize{Row: 8, Col: 76}
	screen, terminal := openTerminal(t, size)
	write(t, "hold-1", "")
	cmd := process(t, "sweep gated.toml --over snr_db=10:20 --over detector=ed-ml-exact --over first_level=1 --max-symbols 1e4")
	var results strings.Builder
	cmd.Stdout, cmd.Stderr, cmd.Env = &results, terminal, append(cmd.Env, "TERM=xterm")
	require.NoError(t, cmd.Start())
	require.NoError(t, terminal.Close())

	// A drawing ends by erasing what is below it, with ESC [ J.
	drawings, drawing := bufio.NewReader(screen), ""
	for !strings.Contains(drawing, " left\x1b") {
		var err error
		drawing, err = drawings.ReadString('J')
		require.NoError(t, err)
	}
	require.NoError(t, os.Remove("hold-1"))
	lines := strings.Split(strings.TrimSpace(regexp.MustCompile("\r|\x1b\\[\\d*[A-Z]").ReplaceAllString(drawing, "")), "\n")
	assert.Regexp(t, `^snr_db .* symbols +errors +SER +stop$`, lines[0], "BER makes room")
	assert.Regexp(t, `^10 .* 8192 .* 81%$`, lines[1])
	assert.Regexp(t, `^\[[#.]+\] 0 of 11 points, .* about \w+ left$`, lines[len(lines)-1])
	assert.Less(t, len(lines), int(size.Row))
	for _, line := range lines {
		assert.Less(t, utf8.RuneCountInString(line), int(size.Col))
	}

	rest, _ := io.ReadAll(drawings) // a closed terminal ends with an error
	require.NoError(t, cmd.Wait())
	assert.True(t, strings.HasSuffix(string(rest), fmt.Sprintf("\x1b[%dA\r\x1b[J", len(lines))), "the live table is erased")
	assert.Equal(t, 11, strings.Count(results.String(), " 10000 "))
}
