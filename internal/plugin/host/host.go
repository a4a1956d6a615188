// Package host finds, starts and calls plugins, and relays their calls to each
// other's models. Outside it, nothing in the engine sees gRPC.
package host

import (
	"context"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Options say where plugins come from.
type Options struct {
	// Bundled plugins are served by this executable, started again with
	// [ServeArgument] and the plugin's name.
	Bundled []sdk.Plugin
	// Dirs are searched first.
	Dirs []string
}

// ServeArgument is the first argument of an executable that is to serve a bundled plugin.
const ServeArgument = "__serve-plugin"

// ServeIfAsked serves a bundled plugin and exits, if this process was started for that.
func ServeIfAsked(bundled []sdk.Plugin) {
	if len(os.Args) != 3 || os.Args[1] != ServeArgument {
		return
	}
	for _, plugin := range bundled {
		if plugin.Name == os.Args[2] {
			sdk.Serve(plugin)
			os.Exit(0)
		}
	}
}

// Host owns the plugin processes of one run. It is safe for concurrent use.
type Host struct {
	options Options
	// sockets is a folder that only the user can enter.
	sockets string
	server  *grpc.Server
	relay   protocol.Evaluator[sdk.Prediction, sdk.AdjointSeed]
	targets protocol.Registry[*sync.Pool]
	// projectable holds the models that any plugin may project.
	projectable protocol.Registry[equations]
	digests     sync.Map

	mutex   sync.Mutex
	starts  map[string]func() (*Plugin, error)
	running []*Plugin
	closed  bool
}

// maxSocketFolder leaves room for a socket's name within the 104 bytes of an address.
const maxSocketFolder = 60

// New starts the relay. No plugin is started until it is asked for.
func New(options Options) (*Host, error) {
	parent, err := filepath.Abs(os.TempDir())
	if info, statErr := os.Stat(parent); err != nil || statErr != nil || !info.IsDir() || len(parent) > maxSocketFolder || strings.ContainsAny(parent, "|%?#") {
		if _, err := os.Stat("/tmp"); err == nil {
			parent = "/tmp"
		}
	}
	sockets, err := os.MkdirTemp(parent, protocol.SocketPrefix)
	if err != nil {
		return nil, fmt.Errorf("making a folder for the plugins' sockets: %w", err)
	}
	makePrivate(sockets)
	h := &Host{options: options, sockets: sockets, starts: map[string]func() (*Plugin, error){}}
	listener, err := net.Listen("unix", h.engineSocket())
	if err != nil {
		os.RemoveAll(sockets)
		return nil, fmt.Errorf("listening for plugins: %w", err)
	}
	h.server = grpc.NewServer(protocol.ServerOptions()...)
	pb.RegisterEvaluatorServer(h.server, &h.relay)
	pb.RegisterEngineServer(h.server, engineService{host: h})
	pb.RegisterProjectorServer(h.server, projectorService{host: h})
	go h.server.Serve(listener) //nolint:errcheck // It ends when Close stops the server.
	return h, nil
}

func (h *Host) engineSocket() string { return filepath.Join(h.sockets, "engine") }

// Close stops every plugin, and whatever they started.
func (h *Host) Close() {
	h.mutex.Lock()
	h.closed = true
	starts := slices.Collect(maps.Values(h.starts))
	h.mutex.Unlock()
	var wait sync.WaitGroup
	for _, start := range starts {
		wait.Go(func() {
			if p, err := start(); err == nil {
				p.stop()
			}
		})
	}
	wait.Wait()
	h.server.Stop()
	os.RemoveAll(h.sockets)
}

// Plugin returns the plugin of that name, which is started on first use. The
// pin of the first call counts.
func (h *Host) Plugin(ctx context.Context, name string, pin language.Pin) (*Plugin, error) {
	return h.startOnce(name, func() (*Plugin, error) {
		source, err := h.options.find(name)
		if err != nil {
			return nil, err
		}
		return h.start(ctx, source, pin)
	})
}

// Executable starts the plugin at a path, whatever its name.
func (h *Host) Executable(ctx context.Context, path string, args ...string) (*Plugin, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	return h.startOnce(path, func() (*Plugin, error) { return h.start(ctx, Source{Path: path, args: args}, language.Pin{}) })
}

func (h *Host) startOnce(key string, start func() (*Plugin, error)) (*Plugin, error) {
	h.mutex.Lock()
	if h.starts[key] == nil {
		if h.closed {
			h.mutex.Unlock()
			return nil, context.Canceled
		}
		h.starts[key] = sync.OnceValues(start)
	}
	start = h.starts[key]
	h.mutex.Unlock()
	return start()
}

// Running returns the plugins that have been started, by name.
func (h *Host) Running() []*Plugin {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return slices.SortedFunc(slices.Values(h.running), func(a, b *Plugin) int { return strings.Compare(a.Name, b.Name) })
}

// Offer lets plugins call a model by its id.
func (h *Host) Offer(id string, model sdk.Model) { h.relay.Models.Put(id, model) }

// CrashError says that a plugin's process ended by itself.
type CrashError struct {
	Plugin string
	// Status is the exit status or signal, and Output the last that it printed.
	Status, Output string
	// Remedy is empty unless the cause is known or likely.
	Remedy string
}

func (e *CrashError) Error() string {
	text := fmt.Sprintf("the plugin %s crashed (%s)", e.Plugin, e.Status)
	if e.Remedy != "" {
		text += ". " + e.Remedy
	}
	return text + quoteOutput(e.Output)
}

// Crash returns the crash that explains a failed call, or nil. Since a call can
// fail just before its process is seen to end, it waits briefly for a plugin
// that has stopped answering.
func (h *Host) Crash() *CrashError {
	for _, p := range h.Running() {
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		if _, err := p.client.Describe(ctx, &pb.Empty{}); err == nil {
			cancel()
		}
		select {
		case <-p.child.ended:
			cancel()
			p.stop()
			return p.crash(p.Name)
		case <-ctx.Done():
			cancel()
		}
	}
	return nil
}
