package sdk

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
)

// Serve answers the engine until it is done or gone. Call it from main. What the
// plugin prints is shown to the user only if it crashes.
func Serve(plugin Plugin) {
	socket := os.Getenv(protocol.EngineVariable)
	if socket == "" {
		fmt.Fprintf(os.Stderr, "This is the bayesflow plugin %s %s, which bayesflow starts itself.\nTry: bayesflow plugin test %s\n", plugin.Name, plugin.Version, os.Args[0])
		os.Exit(2)
	}
	conn, err := protocol.Dial(socket)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	life := &lifetime{}
	// SIGTERM stays caught while draining: Linux may send one for each thread of a dying engine.
	signalled, release := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer release()
	life.ctx, life.end = context.WithCancel(signalled)
	go life.watch(pb.NewEngineClient(conn), filepath.Dir(socket))

	s := &server{plugin: plugin, engine: pb.NewEvaluatorClient(conn), projector: pb.NewProjectorClient(conn)}
	goplugin.Serve(&goplugin.ServeConfig{
		HandshakeConfig: protocol.Handshake(),
		Logger:          hclog.NewNullLogger(),
		Plugins: protocol.Plugins(func(g *grpc.Server) {
			pb.RegisterPluginServer(g, s)
			pb.RegisterEvaluatorServer(g, &s.evaluator)
			pb.RegisterProjectorServer(g, projectorServer{server: s})
		}),
		GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
			return grpc.NewServer(append(append(options, protocol.ServerOptions()...), grpc.UnaryInterceptor(life.intercept))...)
		},
	})
	life.finished.Store(true)
	life.drain()
}

// lifetime ends a plugin whose engine has gone.
type lifetime struct {
	ctx   context.Context
	end   context.CancelFunc
	calls atomic.Int64
	// finished says that the engine asked the plugin to stop.
	finished atomic.Bool
}

func (l *lifetime) watch(engine pb.EngineClient, sockets string) {
	if stream, err := engine.Watch(l.ctx, &pb.Empty{}); err == nil {
		_, _ = stream.Recv()
	}
	l.drain()
	if l.finished.Load() {
		return
	}
	// A killed engine cannot remove its sockets. A living one makes new ones when it restarts its plugins.
	if strings.HasPrefix(filepath.Base(sockets), protocol.SocketPrefix) {
		os.RemoveAll(sockets)
	}
	os.Exit(1)
}

// drain cancels the calls under way, and gives them a moment to stop the programs they started.
func (l *lifetime) drain() {
	l.end()
	for deadline := time.Now().Add(time.Second); l.calls.Load() > 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
}

// intercept ties a call to the plugin's lifetime, and turns a panic into an error.
func (l *lifetime) intercept(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (reply any, err error) {
	l.calls.Add(1)
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(l.ctx, cancel)
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("a bug in the plugin made it panic: %v\n%s", cause, debug.Stack())
		}
		// Whatever a call made of being cancelled, it is no answer.
		if !stop() || l.ctx.Err() != nil {
			err = errors.New("the plugin is ending")
		}
		cancel()
		l.calls.Add(-1)
	}()
	return handler(ctx, request)
}
