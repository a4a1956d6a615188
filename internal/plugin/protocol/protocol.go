// Package protocol is the wire between the engine and its plugins: the
// handshake, the gRPC settings, and the parts that both ends serve and call.
// It cannot import sdk, which imports it, so it is generic over sdk's types.
package protocol

import (
	"context"
	"errors"
	"math"

	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
)

const (
	// Version is the protocol's version. It changes only if old plugins would break.
	Version = 1
	// EngineVariable names the environment variable with the path of the engine's socket.
	EngineVariable = "BAYESFLOW_ENGINE"
	// SocketPrefix starts the name of the private folder that holds a run's sockets.
	SocketPrefix = "bayesflow-"
	// window is large and fixed, which spares small calls gRPC's bandwidth probes.
	window = 16 << 20
)

// Handshake is go-plugin's check that a program was started as a plugin.
func Handshake() plugin.HandshakeConfig {
	return plugin.HandshakeConfig{ProtocolVersion: Version, MagicCookieKey: "BAYESFLOW_PLUGIN", MagicCookieValue: "subsurface"}
}

// Plugins returns the set that go-plugin serves or dispenses. What it dispenses
// is the *grpc.ClientConn.
func Plugins(register func(*grpc.Server)) plugin.PluginSet {
	return plugin.PluginSet{"bayesflow": &services{register: register}}
}

type services struct {
	plugin.NetRPCUnsupportedPlugin
	register func(*grpc.Server)
}

func (s *services) GRPCServer(_ *plugin.GRPCBroker, server *grpc.Server) error {
	s.register(server)
	return nil
}

func (*services) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return conn, nil
}

// ServerOptions lift gRPC's limit of 4 MiB a message, and keep a few workers
// whose stacks have grown.
func ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.MaxRecvMsgSize(math.MaxInt32), grpc.MaxSendMsgSize(math.MaxInt32), grpc.NumStreamWorkers(8),
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window),
	}
}

// DialOptions are the client's side of [ServerOptions].
func DialOptions() []grpc.DialOption {
	return []grpc.DialOption{
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32), grpc.MaxCallSendMsgSize(math.MaxInt32)),
		grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(window), grpc.WithIdleTimeout(0),
	}
}

// Dial connects to a Unix socket, on first use.
func Dial(socket string) (*grpc.ClientConn, error) {
	return grpc.NewClient("unix:"+socket, append(DialOptions(), grpc.WithTransportCredentials(insecure.NewCredentials()))...)
}

// Plain strips gRPC's wrapping from an error that came from the other end.
func Plain(err error) error {
	if s, ok := status.FromError(err); ok && err != nil {
		return errors.New(s.Message())
	}
	return err
}

// PositionKey is the attribute that holds the position of an ordered block. It is no identifier, so no argument has it.
const PositionKey = "#"
