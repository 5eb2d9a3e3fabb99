// Package program lets an example's tests run it as a real process. The test
// binary stands in for the program, so nothing is built twice.
package program

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	variable = "VALENCE_RUN_AS_PROGRAM"
	// patience ends a process whose test would otherwise hang.
	patience = 8 * time.Minute
)

// Main is the body of a TestMain.
func Main(m *testing.M, main func()) {
	if os.Getenv(variable) == "" {
		os.Exit(m.Run())
	}
	main()
}

func command(t *testing.T, args []string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(ctx, self, args...)
	cmd.Env, cmd.Dir = append(os.Environ(), variable+"=1"), t.TempDir()
	return cmd
}

// Result is how a run ended.
type Result struct {
	Code           int
	Stdout, Stderr string
}

// LastLine returns the last line of standard output.
func (r Result) LastLine() string {
	text := strings.TrimSuffix(r.Stdout, "\n")
	return text[strings.LastIndexByte(text, '\n')+1:]
}

// Run runs the program to its end, in an empty directory.
func Run(t *testing.T, args ...string) Result {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd := command(t, args)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		require.NoError(t, err)
	}
	return Result{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// Process is a program that is running.
type Process struct {
	// Stdin is its standard input.
	Stdin io.WriteCloser

	t    *testing.T
	cmd  *exec.Cmd
	more *sync.Cond
	// lines is its output so far, and ended is true once there is no more.
	lines []string
	taken map[int]bool
	ended bool
}

// Start starts the program. It is killed when the test ends.
func Start(t *testing.T, args ...string) *Process {
	t.Helper()
	p := &Process{t: t, cmd: command(t, args), more: sync.NewCond(&sync.Mutex{}), taken: map[int]bool{}}
	var err error
	p.Stdin, err = p.cmd.StdinPipe()
	require.NoError(t, err)
	output, err := p.cmd.StdoutPipe()
	require.NoError(t, err)
	p.cmd.Stderr = p.cmd.Stdout
	require.NoError(t, p.cmd.Start())
	go func() {
		for lines, ended := bufio.NewScanner(output), false; !ended; {
			ended = !lines.Scan()
			p.more.L.Lock()
			p.lines, p.ended = append(p.lines, lines.Text()), ended
			p.more.L.Unlock()
			p.more.Broadcast()
		}
	}()
	t.Cleanup(func() { p.Signal(os.Kill) })
	return p
}

// Type sends a line to standard input.
func (p *Process) Type(format string, args ...any) {
	p.t.Helper()
	_, err := fmt.Fprintf(p.Stdin, format+"\n", args...)
	require.NoError(p.t, err)
}

// Expect waits for a line of output that starts with a match of the pattern, and
// that no earlier call has taken. It returns the last group of the match.
func (p *Process) Expect(pattern string) string {
	p.t.Helper()
	wanted := regexp.MustCompile("^(?:" + pattern + ")")
	p.more.L.Lock()
	defer p.more.L.Unlock()
	for i := 0; ; i++ {
		for i == len(p.lines) {
			require.False(p.t, p.ended, "no line matches %q in:\n%s", pattern, strings.Join(p.lines, "\n"))
			p.more.Wait()
		}
		if match := wanted.FindStringSubmatch(p.lines[i]); match != nil && !p.taken[i] {
			p.taken[i] = true
			return match[len(match)-1]
		}
	}
}

// Signal sends a signal, waits for the process to end, and returns how it did.
func (p *Process) Signal(signal os.Signal) Result {
	_ = p.cmd.Process.Signal(signal) // it may have ended already
	p.more.L.Lock()
	defer p.more.L.Unlock()
	for !p.ended {
		p.more.Wait()
	}
	_ = p.cmd.Wait() // the code says the same
	return Result{Code: p.cmd.ProcessState.ExitCode(), Stdout: strings.Join(p.lines, "\n")}
}
