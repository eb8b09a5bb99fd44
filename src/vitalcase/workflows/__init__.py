"""What users do: assess, import a study, revise, retain, compare."""
