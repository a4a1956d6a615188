package host

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// timeoutVariable names the environment variable that replaces handshakeTimeout, such as "2m".
	timeoutVariable  = "BAYESFLOW_PLUGIN_TIMEOUT"
	handshakeTimeout = 20 * time.Second
)

// digestOf returns the SHA-256 of an executable, which is read once in the host's life.
func (h *Host) digestOf(path string) (string, error) {
	digest, _ := h.digests.LoadOrStore(path, sync.OnceValues(func() (string, error) { return language.HashFile(path) }))
	return digest.(func() (string, error))()
}

func (h *Host) start(ctx context.Context, source Source, pin language.Pin) (*Plugin, error) {
	if err := h.checkDigest(source, pin.SHA256); err != nil {
		return nil, err
	}
	p := &Plugin{Source: source, host: h, output: &tail{}}
	p.child = &child{ended: make(chan struct{}), output: p.output}
	timeout, err := time.ParseDuration(os.Getenv(timeoutVariable))
	if err != nil || timeout <= 0 {
		timeout = handshakeTimeout
	}
	config := &goplugin.ClientConfig{
		HandshakeConfig: protocol.Handshake(), Plugins: protocol.Plugins(nil), StartTimeout: timeout, AutoMTLS: offersTLS(),
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC}, GRPCDialOptions: protocol.DialOptions(),
		Logger: hclog.NewNullLogger(), Stderr: p.output, SyncStdout: p.output, SyncStderr: p.output,
		UnixSocketConfig: &goplugin.UnixSocketConfig{TempDir: h.sockets},
		RunnerFunc: func(_ hclog.Logger, spec *exec.Cmd, _ string) (runner.Runner, error) {
			p.child.command = exec.Command(source.Path, source.args...)
			if source.Bundled {
				p.child.command.Args = append(p.child.command.Args, ServeArgument, source.Name)
			}
			p.child.command.Env = append(spec.Env, protocol.EngineVariable+"="+h.engineSocket(), goplugin.EnvUnixSocketDir+"="+h.sockets)
			if !offersTLS() {
				// An engine that a plugin's program runs would otherwise pass on that of the outer engine.
				p.child.command.Env = append(p.child.command.Env, certificateVariable+"=")
			}
			return p.child, nil
		},
	}
	p.process = goplugin.NewClient(config)
	// go-plugin's handshake cannot be cancelled, but it ends with the process.
	starting, cancel := context.WithTimeout(ctx, timeout+time.Second)
	defer cancel()
	keep := context.AfterFunc(starting, func() { _ = p.child.Kill(ctx) })
	answered, err := p.connect(starting, config)
	if !keep() && err == nil {
		err = starting.Err()
	}
	if err != nil {
		p.stop()
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, p.startError(err, answered, timeout)
	}
	if err := p.checkIdentity(source.Name, pin.Version); err != nil {
		p.stop()
		return nil, err
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.running = append(h.running, p)
	return p, nil
}

func (h *Host) checkDigest(source Source, wanted string) error {
	if wanted == "" {
		return nil
	}
	digest, err := h.digestOf(source.Path)
	if err == nil && !strings.EqualFold(digest, wanted) {
		return &sdk.Error{
			Problem: fmt.Sprintf("%s has the SHA-256 %s, but the workflow pins %s", source.Path, digest, wanted),
			Remedy:  "It was not started. Install the pinned build, or change sha256 in the plugin block.",
		}
	}
	return err
}

// connect reads the plugin's description, and reports whether it gave one.
func (p *Plugin) connect(ctx context.Context, config *goplugin.ClientConfig) (answered bool, err error) {
	if err := settleTLS(p.process, config); err != nil {
		return false, err
	}
	client, err := p.process.Client()
	if err != nil {
		return false, err
	}
	dispensed, err := client.Dispense("bayesflow")
	if err != nil {
		return false, err
	}
	conn := dispensed.(*grpc.ClientConn)
	p.client, p.evaluator, p.projector = pb.NewPluginClient(conn), pb.NewEvaluatorClient(conn), pb.NewProjectorClient(conn)
	description, err := p.client.Describe(ctx, &pb.Empty{})
	if err != nil {
		// A plugin that is ending refuses calls, but one with a bug may too.
		select {
		case <-p.child.ended:
			return false, err
		case <-time.After(2 * time.Second):
			return true, protocol.Plain(err)
		}
	}
	p.Name, p.Version = description.GetName(), description.GetVersion()
	if p.Types, err = protocol.TryConvert[[]BlockType](description.GetTypes()); err != nil {
		return true, err
	}
	return true, checkSchemas(p.Types)
}

func (p *Plugin) startError(err error, answered bool, timeout time.Duration) error {
	// go-plugin tells these cases apart only in its text.
	cause, _, _ := strings.Cut(err.Error(), "\n")
	_, printed, _ := strings.Cut(cause, ":")
	switch lower := strings.ToLower(cause); {
	case strings.Contains(lower, "incompatible api version"):
		_, theirs, _ := strings.Cut(cause, "Plugin version: ")
		theirs, _, _ = strings.Cut(theirs, ",")
		return &sdk.Error{
			Problem: fmt.Sprintf("%s speaks version %s of the plugin protocol, and this bayesflow speaks version %d", p.Path, theirs, protocol.Version),
			Remedy:  "Install a matching release of the plugin or of bayesflow.",
		}
	case strings.Contains(lower, "timeout while waiting"), strings.Contains(lower, "deadline exceeded"):
		cause = fmt.Sprintf("it did not complete its handshake within %v (%s allows longer)", timeout, timeoutVariable)
	case strings.Contains(lower, "unrecognized remote plugin message") && strings.TrimSpace(printed) != "":
		cause = fmt.Sprintf("it printed %.100q instead of a handshake; its main function must call sdk.Serve before printing anything", strings.TrimSpace(printed))
	case p.child.ID() != "" && !answered:
		crash := p.crash(cmp.Or(p.Name, p.Path))
		crash.Status += ", while starting"
		return crash
	}
	return fmt.Errorf("the plugin %s did not start: %s%s", p.Path, cause, quoteOutput(p.output.String()))
}

func (p *Plugin) checkIdentity(name, version string) error {
	switch {
	case !ValidName(p.Name):
		return fmt.Errorf("the plugin %s calls itself %q, which is not a valid name", p.Path, p.Name)
	case name != "" && p.Name != name:
		return &sdk.Error{Problem: fmt.Sprintf("%s calls itself %q", p.Path, p.Name), Remedy: "Rename the file to " + FileName(p.Name) + "."}
	case version != "" && p.Version != version && !strings.HasPrefix(p.Version, version+"."):
		return &sdk.Error{
			Problem: fmt.Sprintf("the plugin %s has version %s, but the workflow pins %s", p.Name, p.Version, version),
			Remedy:  "Install the pinned version, or change version in the plugin block.",
		}
	}
	return nil
}

// stop asks the plugin to end, and kills it if it does not.
func (p *Plugin) stop() {
	timer := time.AfterFunc(1500*time.Millisecond, func() { _ = p.child.Kill(context.Background()) })
	defer timer.Stop()
	p.process.Kill()
}
