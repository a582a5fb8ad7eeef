package envelope

import "github.com/rolewright/rolewright/rbac/condition"

// Reads lists the attributes that a condition reads, such as "subject.grade". A
// bare "subject" or "resource" means that it could read any.
func Reads(text string) (reads []string) {
	if text == "" {
		return nil
	}
	variables := []string{condition.Subject, condition.Resource}
	compiled, err := condition.Compile(text)
	if err != nil {
		return variables
	}
	for _, variable := range variables {
		fields, whole := compiled.Reads(variable)
		if whole {
			reads = append(reads, variable)
		}
		for _, field := range fields {
			reads = append(reads, variable+"."+field)
		}
	}
	return reads
}
