package mcptools

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/google/jsonschema-go/jsonschema"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/valence-go/valence/internal/plain"
	"github.com/valence-go/valence/internal/strictjson"
)

// code says why a call failed, in a form that a program can act on.
type code string

const (
	codeInvalidInput    code = "INVALID_INPUT"
	codeTooLarge        code = "PAYLOAD_TOO_LARGE"
	codeQueueFull       code = "QUEUE_FULL"
	codeUnknownRound    code = "UNKNOWN_ROUND"
	codeUnknownProposal code = "UNKNOWN_PROPOSAL"
	codeAlreadyVoted    code = "ALREADY_VOTED"
	codeRoundOver       code = "ROUND_OVER"
	codeInvalidProof    code = "INVALID_PROOF"
	codeTimeout         code = "TIMEOUT"
	codeHalted          code = "HALTED"
	codeStopped         code = "STOPPED"
)

type failure struct {
	Code    code   `json:"code"`
	Message string `json:"message"`
}

func (f *failure) Error() string { return string(f.Code) + ": " + f.Message }

func fail(c code, format string, args ...any) error {
	return &failure{c, plain.Line(plain.Clip(fmt.Sprintf(format, args...), 512))}
}

// AddTools adds the five tools to a server.
func (a *Arbiter) AddTools(server *mcp.Server) {
	add(server, a.propose, &mcp.Tool{
		Name: "consensus_propose",
		Description: "Queue a payload, which this arbiter proposes when it next leads. If that is now, the result " +
			"has the round and root to pass to consensus_vote. The queue is in memory and is lost on a restart.",
	})
	add(server, a.vote, &mcp.Tool{
		Name: "consensus_vote",
		Description: "Have this arbiter vote for a proposal of the current round, or reject it. It signs at most one " +
			"vote in a round, and has stored that vote when the call returns. Empty rounds need no call.",
		Annotations: &mcp.ToolAnnotations{IdempotentHint: true},
	})
	add(server, a.finality, &mcp.Tool{
		Name: "consensus_finality",
		Description: "Show a round's finality level, payload, votes, proofs of equivocation and open proposals, and " +
			"optionally wait for a level. QUORUM can still be passed over; wait for HARD before anything irreversible.",
		Annotations: &mcp.ToolAnnotations{ReadOnlyHint: true},
	})
	add(server, a.gossip, &mcp.Tool{
		Name: "consensus_gossip",
		Description: "Show the gossip anchors, fanout and refusal counts. With frames, even an empty list, act as a " +
			"neighbour: deliver them, and collect the frames that this arbiter has for you.",
	})
	add(server, a.evaluate, &mcp.Tool{
		Name: "vrf_eval",
		Description: "ECVRF of RFC 9381. With input alone, evaluate it under this arbiter's key and a fixed prefix. " +
			"With alpha, public_key and proof, check anyone's proof.",
		Annotations: &mcp.ToolAnnotations{ReadOnlyHint: true},
	})
}

// add checks arguments itself, where the SDK would, so that a schema violation has a code too.
func add[In, Out any](server *mcp.Server, handle func(context.Context, In) (Out, error), tool *mcp.Tool) {
	input := schemaOf[In]()
	tool.InputSchema, tool.OutputSchema = input.Schema(), schemaOf[Out]().Schema()
	server.AddTool(tool, func(ctx context.Context, request *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		var in In
		if err := decode(request.Params.Arguments, input, &in); err != nil {
			return result(fail(codeInvalidInput, "%v", err), true)
		}
		out, err := handle(ctx, in)
		if f, ok := errors.AsType[*failure](err); ok {
			return result(f, true)
		} else if err != nil {
			return nil, err
		}
		return result(out, false)
	})
}

// schemaOf panics only for a type of this package that has no schema, which any test shows.
func schemaOf[T any]() *jsonschema.Resolved {
	schema, err := jsonschema.For[T](nil)
	if err != nil {
		panic(err)
	}
	resolved, err := schema.Resolve(nil)
	if err != nil {
		panic(err)
	}
	return resolved
}

func decode[In any](arguments json.RawMessage, schema *jsonschema.Resolved, in *In) error {
	if len(arguments) == 0 || string(arguments) == "null" {
		arguments = json.RawMessage("{}")
	}
	var loose any
	if err := json.Unmarshal(arguments, &loose); err != nil {
		return err
	}
	if err := schema.Validate(loose); err != nil {
		return err
	}
	return strictjson.Unmarshal(arguments, in)
}

func result[T any](value T, failed bool) (*mcp.CallToolResult, error) {
	text, err := strictjson.Marshal(value)
	if err != nil {
		return nil, err
	}
	r := &mcp.CallToolResult{IsError: failed, Content: []mcp.Content{&mcp.TextContent{Text: string(text)}}}
	if !failed {
		r.StructuredContent = json.RawMessage(text)
	}
	return r, nil
}
