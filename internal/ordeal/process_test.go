package ordeal

import (
	"context"
	"encoding/json"
	"net/rpc"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/valence-go/valence/envelope"
	"github.com/valence-go/valence/identity"
)

// process is a node in a child process, so that it can be killed, capped and
// measured alone.
type process struct {
	t      *testing.T
	ctx    context.Context
	id     identity.ID
	addrs  []string
	cmd    *exec.Cmd
	client *rpc.Client

	mu     sync.Mutex
	stderr strings.Builder
}

func spawn(ctx context.Context, t *testing.T, cfg childConfig) *process {
	t.Helper()
	p := &process{t: t, ctx: ctx, cmd: exec.CommandContext(ctx, must(os.Executable()))}
	p.cmd.Env, p.cmd.Stderr = append(os.Environ(), childVariable+"="+string(must(json.Marshal(cfg)))), p
	p.client = rpc.NewClient(pipes{must(p.cmd.StdoutPipe()), must(p.cmd.StdinPipe())})
	require.NoError(t, p.cmd.Start())
	t.Cleanup(func() { require.NotRegexp(t, `panic|fatal error|DATA RACE`, p.kill()) })
	r := p.report()
	p.id, p.addrs = r.ID, r.Addrs
	return p
}

func (p *process) Write(text []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.stderr.Write(text)
}

func (p *process) output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.stderr.String()
}

// kill returns all that the process wrote. It may be called twice.
func (p *process) kill() string {
	_ = p.cmd.Process.Kill()
	_ = p.cmd.Wait()
	return p.output()
}

func try[R any](p *process, method string, argument any) (result R, err error) {
	err = p.client.Call("Child."+method, argument, &result)
	return result, err
}

func call[R any](p *process, method string, argument any) R {
	p.t.Helper()
	result, err := try[R](p, method, argument)
	require.NoError(p.t, err, "%s: %.2000s", method, p.output())
	return result
}

func (p *process) report() Report            { return call[Report](p, "Report", false) }
func (p *process) holds(id envelope.ID) bool { return call[bool](p, "Holds", id) }

func (p *process) request(body string) envelope.ID { return call[envelope.ID](p, "Request", body) }
