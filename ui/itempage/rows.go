package itempage

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/a-h/templ"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

// A row of a list goes by the name of its first input, such as args.2. Its other
// inputs and lists are named below that: args.2.type. The numbers may have gaps.

func rowName(list string, number int) string { return list + "." + strconv.Itoa(number) }

func rowNumbers(values url.Values, list string) (numbers []int) {
	prefix := list + "."
	for input := range values {
		if rest, ok := strings.CutPrefix(input, prefix); ok && !strings.Contains(rest, ".") {
			if n, err := strconv.ParseUint(rest, 10, 24); err == nil && rowName(list, int(n)) == input {
				numbers = append(numbers, int(n))
			}
		}
	}
	slices.Sort(numbers)
	return numbers
}

func rowsOf(values url.Values, list string) (rows []string) {
	for _, number := range rowNumbers(values, list) {
		rows = append(rows, rowName(list, number))
	}
	return rows
}

func addRow(values url.Values, list string) (row string) {
	row = rowName(list, slices.Max(append(rowNumbers(values, list), -1))+1)
	values.Set(row, "")
	return row
}

func removeRow(values url.Values, row string) {
	field{Field: ui.Field{Name: row}}.copyInputs(values, nil)
}

// arguments is the rows of an action's arguments.
func (e *Editor) arguments(place *[]model.Arg, f ui.Field) field {
	return field{
		Field: f,
		draw:  func(form ui.Form) templ.Component { return argumentRows(e, form, f) },
		fill: func(values url.Values) {
			for i, arg := range *place {
				values.Set(rowName(f.Name, i), arg.Name)
				values.Set(rowName(f.Name, i)+".type", string(arg.Type))
			}
		},
		read: func(values url.Values) error {
			*place = nil
			for _, row := range rowsOf(values, f.Name) {
				if name := strings.TrimSpace(values.Get(row)); name != "" {
					*place = append(*place, model.Arg{Name: name, Type: model.ArgType(values.Get(row + ".type"))})
				}
			}
			return nil
		},
	}
}

var argTypeWords = map[model.ArgType]string{
	model.ArgString: "Text", model.ArgInt: "Whole number", model.ArgDouble: "Decimal number",
	model.ArgBool: "True or false", model.ArgTime: "Time", model.ArgDN: "DN",
}

func argTypeOptions() (options []ui.Option) {
	for _, argType := range model.ArgTypes() {
		options = append(options, ui.Option{Value: string(argType), Label: argTypeWords[argType]})
	}
	return options
}

// subtrees is the rows of a domain's includes, each with its exclusions.
func (e *Editor) subtrees(place *[]model.Subtree, f ui.Field) field {
	return field{
		Field: f,
		draw:  func(form ui.Form) templ.Component { return includeRows(e, form, f) },
		fill: func(values url.Values) {
			if fillSubtrees(values, f.Name, *place); len(*place) == 0 {
				addRow(values, f.Name)
			}
		},
		read: func(values url.Values) (err error) {
			*place, err = readSubtrees(values, f.Name, true)
			return err
		},
		prefill: func(values url.Values, roots []string) {
			for i, root := range roots {
				values.Set(rowName(f.Name, i), root)
			}
		},
	}
}

func fillSubtrees(values url.Values, list string, subtrees []model.Subtree) {
	for i, subtree := range subtrees {
		row := rowName(list, i)
		values.Set(row, subtree.Root())
		if subtree.Root() == "" {
			values.Set(row+".whole", ticked)
		}
		if subtree.Min != 0 {
			values.Set(row+".min", strconv.Itoa(subtree.Min))
		}
		if subtree.Max != nil {
			values.Set(row+".max", strconv.Itoa(*subtree.Max))
		}
		fillSubtrees(values, row+".exclude", subtree.Exclude)
	}
}

// readSubtrees skips blank rows. The empty DN holds everything, so it takes a tick and is never a default.
func readSubtrees(values url.Values, list string, withExclusions bool) (subtrees []model.Subtree, err error) {
	for _, row := range rowsOf(values, list) {
		var subtree model.Subtree
		if subtree.Min, subtree.Max, err = readLayers(values, row); err != nil {
			return nil, err
		}
		if withExclusions {
			if subtree.Exclude, err = readSubtrees(values, row+".exclude", false); err != nil {
				return nil, err
			}
		}
		switch root, whole := strings.TrimSpace(values.Get(row)), values.Get(row+".whole") != ""; {
		case whole && root != "":
			return nil, badInput(row, "either name where it starts or tick “The whole directory”, not both")
		case whole:
		case root == "" && subtree.Min == 0 && subtree.Max == nil && subtree.Exclude == nil:
			continue
		case root == "":
			return nil, badInput(row, "name where it starts, or remove the row")
		case namekey.HasScheme(root):
			subtree.URL = root
		default:
			if _, err := model.ParseDN(root); err != nil {
				return nil, badInput(row, "%v", err)
			}
			subtree.DN = root
		}
		subtrees = append(subtrees, subtree)
	}
	return subtrees, nil
}

func readLayers(values url.Values, row string) (first int, last *int, err error) {
	if first, err = parseWhole(cmp.Or(strings.TrimSpace(values.Get(row+".min")), "0")); err != nil {
		return 0, nil, badInput(row+".min", "%v", err)
	}
	if text := strings.TrimSpace(values.Get(row + ".max")); text != "" {
		n, err := parseWhole(text)
		if err != nil {
			return 0, nil, badInput(row+".max", "%v", err)
		} else if n < first {
			return 0, nil, badInput(row+".max", "the last layer, %d, comes before the first, %d", n, first)
		}
		last = &n
	}
	return first, last, nil
}
