# shellcheck shell=bash
# Completion for quickbz2.

_quickbz2() {
  local word=${COMP_WORDS[COMP_CWORD]} earlier only_files=
  local options='-z --compress -d --decompress -t --test --recover --recover=tar -c --stdout
    -k --keep -f --force --no-sync --synchronous --list --index --range
    -1 -2 -3 -4 -5 -6 -7 -8 -9 --fast --best --extreme
    -n -p -T --threads -m -s --small
    --ignore-trailing-garbage=0 -q --quiet -v --verbose -h --help -V --version -L --license
    --repetitive-fast --repetitive-best --exponential -u --sequential -l --loadavg -r --read -b -S'
  local hidden='*.?(t)bz?(2)'

  COMPREPLY=()
  # Bash makes a word of the = in --threads=auto.
  earlier=${COMP_WORDS[COMP_CWORD - 1]}
  [[ $earlier != = ]] || earlier=${COMP_WORDS[COMP_CWORD - 2]}
  case $earlier in
    -n | -p | -T | --threads)
      [[ auto != "${word#=}"* ]] || COMPREPLY=(auto)
      return
      ;;
    -m | --range) return ;;
    --index)
      # Any file may be named as an index.
      if [[ $word == = || ${COMP_WORDS[COMP_CWORD - 1]} == = ]]; then
        while IFS= read -r earlier; do
          COMPREPLY+=("$earlier")
        done < <(compgen -f -- "${word#=}")
        return
      fi
      ;;
    --recover)
      if [[ $word == = || ${COMP_WORDS[COMP_CWORD - 1]} == = ]]; then
        [[ tar != "${word#=}"* ]] || COMPREPLY=(tar)
        return
      fi
      ;;
  esac
  for earlier in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case $earlier in
      --)
        only_files=1
        break
        ;;
      --decompress | --test | --list | --index | --range* | --recover* | -[dt]* | -[!-]*[dt]*) hidden="!${hidden#!}" ;;
    esac
  done

  local IFS=$' \n'
  if [[ $word == -* && ! $only_files ]]; then
    # shellcheck disable=SC2207 # bash 3 has no mapfile
    COMPREPLY=($(compgen -W "$options" -- "$word"))
    return
  fi
  while IFS= read -r earlier; do
    COMPREPLY+=("$earlier")
  done < <(
    shopt -s extglob
    compgen -d -- "$word"
    compgen -f -X "$hidden" -- "$word"
  )
}

complete -o filenames -F _quickbz2 quickbz2
