package namekey

import (
	"errors"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// AnyHost stands for every host in a URL pattern.
const AnyHost = "*"

// URL is a location with every alternative spelling resolved.
type URL struct {
	Scheme, Host string
	// Port and LastPort differ only in a pattern that names a range.
	Port, LastPort int
	// Path is empty for the root, and otherwise "/a/b", decoded.
	Path string
}

var (
	errScheme    = errors.New("it must start with a scheme, such as https://")
	errUserInfo  = errors.New("it holds a user name before the host")
	errHost      = errors.New("the host must be an ASCII name or an IP address")
	errPort      = errors.New("the port must be a number from 1 to 65535")
	errQuery     = errors.New("a query or fragment has no place in a policy")
	errPercent   = errors.New("a % is not followed by two hex digits")
	errAboveRoot = errors.New("its .. segments climb above the root")
	errSegment   = errors.New(`a path segment holds /, \, ;, % or a control character, which servers read differently`)
)

// ParseURL reads the URL of a request, ignoring its query and fragment.
func ParseURL(s string) (URL, error) {
	for i := range len(s) {
		if s[i] == '?' || s[i] == '#' {
			return parseURL(s[:i], false)
		}
	}
	return parseURL(s, false)
}

// ParseURLPattern reads the root of a domain, whose host may be AnyHost and
// whose port may be a range.
func ParseURLPattern(s string) (URL, error) {
	if strings.ContainsAny(s, "?#") {
		return URL{}, errQuery
	}
	return parseURL(s, true)
}

// HasScheme reports whether s starts like "https://".
func HasScheme(s string) bool {
	for i := range len(s) {
		if c := s[i]; !isLetter(c) && (i == 0 || !isDigit(c) && c != '+' && c != '-' && c != '.') {
			return i > 0 && strings.HasPrefix(s[i:], "://")
		}
	}
	return false
}

func parseURL(s string, pattern bool) (u URL, err error) {
	if !HasScheme(s) {
		return u, errScheme
	}
	colon := strings.IndexByte(s, ':')
	u.Scheme = strings.ToLower(s[:colon])
	authority, path := s[colon+len("://"):], ""
	if slash := strings.IndexByte(authority, '/'); slash >= 0 {
		authority, path = authority[:slash], authority[slash:]
	}
	if strings.IndexByte(authority, '@') >= 0 {
		return u, errUserInfo
	}
	u.Port = defaultPort(u.Scheme)
	u.LastPort = u.Port
	if colon := strings.LastIndexByte(authority, ':'); colon >= 0 && !strings.HasSuffix(authority, "]") {
		if u.Port, u.LastPort, err = parsePorts(authority[colon+1:], pattern); err != nil {
			return u, err
		}
		authority = authority[:colon]
	}
	if u.Host = authority; !pattern || authority != AnyHost {
		if u.Host, err = parseHost(authority); err != nil {
			return u, err
		}
	}
	u.Path, err = cleanPath(path)
	return u, err
}

func defaultPort(scheme string) int {
	switch scheme {
	case "http":
		return 80
	case "https":
		return 443
	}
	return 0
}

func parsePorts(s string, allowRange bool) (first, last int, err error) {
	low, high, isRange := strings.Cut(s, "-")
	if !isRange {
		high = low
	}
	a, errLow := strconv.ParseUint(low, 10, 16)
	b, errHigh := strconv.ParseUint(high, 10, 16)
	if errLow != nil || errHigh != nil || a == 0 || a > b || isRange && !allowRange {
		return 0, 0, errPort
	}
	return int(a), int(b), nil
}

func parseHost(host string) (string, error) {
	if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
		addr, err := netip.ParseAddr(host[1 : len(host)-1])
		if err != nil || !addr.Is6() || addr.Zone() != "" {
			return "", errHost
		}
		return "[" + addr.String() + "]", nil
	}
	if host = strings.TrimSuffix(host, "."); host == "" || strings.HasSuffix(host, ".") {
		return "", errHost
	}
	for i := range len(host) {
		if c := host[i]; !isLetter(c) && !isDigit(c) && c != '.' && c != '-' && c != '_' {
			return "", errHost
		}
	}
	return strings.ToLower(host), nil
}

func cleanPath(path string) (string, error) {
	if path = strings.TrimSuffix(path, "/"); isClean(path) {
		return path, nil
	}
	var kept []string
	for raw := range strings.SplitSeq(path, "/") {
		segment, err := url.PathUnescape(raw)
		switch {
		case err != nil:
			return "", errPercent
		case segment == "" || segment == ".":
		case segment == "..":
			if len(kept) == 0 {
				return "", errAboveRoot
			}
			kept = kept[:len(kept)-1]
		case strings.ContainsAny(segment, `/\;%`), strings.ContainsFunc(segment, unicode.IsControl), !utf8.ValidString(segment):
			return "", errSegment
		default:
			kept = append(kept, "/"+segment)
		}
	}
	return strings.Join(kept, ""), nil
}

func isClean(path string) bool {
	for i := range len(path) {
		switch c := path[i]; {
		case c < ' ' || c > '~' || c == '%' || c == '\\' || c == ';':
			return false
		case c == '/' && (i+1 == len(path) || path[i+1] == '/' || path[i+1] == '.'):
			return false
		}
	}
	return true
}

// Layer reports how many path segments below the pattern u the location is.
func (u *URL) Layer(location *URL, ignorePathCase bool) (layer int, below bool) {
	if u.Scheme != location.Scheme || u.Host != AnyHost && u.Host != location.Host ||
		location.Port < u.Port || location.LastPort > u.LastPort {
		return 0, false
	}
	rest, below := strings.CutPrefix(location.Path, u.Path)
	if !below && ignorePathCase {
		return layerIgnoringCase(location.Path, u.Path)
	}
	if !below || rest != "" && rest[0] != '/' {
		return 0, false
	}
	return strings.Count(rest, "/"), true
}

func layerIgnoringCase(path, root string) (layer int, below bool) {
	depth, end := strings.Count(root, "/"), 0
	for seen := 0; end < len(path); end++ {
		if path[end] == '/' {
			if seen++; seen > depth {
				break
			}
		}
	}
	var a, b [96]byte
	if string(AppendFold(a[:0], path[:end])) != string(AppendFold(b[:0], root)) {
		return 0, false
	}
	return strings.Count(path[end:], "/"), true
}

// String writes the one spelling of u, which parses back to it.
func (u URL) String() string {
	s := u.Scheme + "://" + u.Host
	if u.Port != u.LastPort {
		s += ":" + strconv.Itoa(u.Port) + "-" + strconv.Itoa(u.LastPort)
	} else if u.Port != defaultPort(u.Scheme) {
		s += ":" + strconv.Itoa(u.Port)
	}
	return s + (&url.URL{Path: u.Path}).EscapedPath()
}
